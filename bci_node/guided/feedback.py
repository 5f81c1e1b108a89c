"""What the decoder makes of the person's imagery, for the bar in the later runs."""

import numpy as np

from bci_node.decoding.decoder import Decoder
from bci_node.decoding.model import Model
from bci_node.guided.amplifier import Amplifier
from bci_node.metadata.channels import match_channels

_SMOOTHING_SECONDS = 0.2


class Feedback:
    def __init__(self, model: Model, amplifier: Amplifier) -> None:
        self.probabilities: np.ndarray | None = None
        """None while the gate is shut."""
        self._decoder = Decoder(model, amplifier.sfreq)
        self._weight = min(1.0, 1 / (_SMOOTHING_SECONDS * self._decoder.update_rate))
        self._rows = match_channels(
            model.channels, model.labelled, amplifier.labels, amplifier.layout.labelled
        )

    def push(self, eeg: np.ndarray) -> None:
        for decision in self._decoder.decide(eeg[self._rows]):
            new = np.array(decision.probabilities)
            old = new if self.probabilities is None else self.probabilities
            self.probabilities = old + self._weight * (new - old) if decision.ok else None
