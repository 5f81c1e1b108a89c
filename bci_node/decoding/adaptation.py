"""Following the drift of the features without labels."""

import numpy as np

from bci_node.decoding.model import Model


class Adaptation:
    def __init__(self, model: Model, update_rate: float) -> None:
        self.correction = np.zeros_like(model.stream_mean)

    def learn(self, features: np.ndarray) -> None:
        pass
