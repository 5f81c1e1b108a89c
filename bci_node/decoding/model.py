"""A person's model: plain values and arrays, the same whichever method made them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bci_node.decoding.trade_off import TradeOff
from bci_node.dsp.bandpass import Band
from bci_node.dsp.filter_bank import Blocks
from bci_node.errors import InputError
from bci_node.metadata.origin import Origin, Wanted


def _axes(*axes: str | int) -> dict[str, Any]:
    """Names for an array's axes, so that the loader can check that the arrays agree."""
    return {"axes": axes}


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Everything that `run` needs, and how it was made. docs/model-format.md has each field.

    The states are the classes, followed by rest where it was learnt from the pauses.
    """

    classes: tuple[str, ...]
    markers: tuple[tuple[str, ...], ...]
    rest_class: str | None
    channels: tuple[str, ...]
    labelled: bool
    sfreq: float
    band: Band
    interval: tuple[float, float]
    window_seconds: float
    update_rate: float
    method: str
    feature_kind: str
    scale: str
    thresholds: tuple[float, ...]
    trade_off: TradeOff | None
    choice_bound: float
    evidence_seconds: float
    dead_seconds: float
    pattern_names: tuple[str, ...]
    estimate: dict[str, Any]
    provenance: dict[str, Any]

    bands: np.ndarray = field(metadata=_axes("bands", 2))
    filters: np.ndarray = field(metadata=_axes("bands", "sets", "filters", "channels"))
    weights: np.ndarray = field(metadata=_axes("states", "features"))
    bias: np.ndarray = field(metadata=_axes("states"))
    score_means: np.ndarray = field(metadata=_axes("states", "states"))
    score_covariance: np.ndarray = field(metadata=_axes("states", "states"))
    amplitudes_uv: np.ndarray = field(metadata=_axes("channels"))
    peak_limits_uv: np.ndarray = field(metadata=_axes(2, "channels"))
    repeat_limits: np.ndarray = field(metadata=_axes("channels"))
    class_covariances: np.ndarray = field(
        metadata=_axes("bands", "classes", "channels", "channels")
    )
    class_trials: np.ndarray = field(metadata=_axes("classes"))
    patterns: np.ndarray = field(metadata=_axes("patterns", "channels"))
    positions: np.ndarray = field(metadata=_axes("channels", 3))

    @property
    def rest_label(self) -> int | None:
        """The index of the class that never fires."""
        return None if self.rest_class is None else self.classes.index(self.rest_class)

    @property
    def threshold(self) -> float:
        """The highest threshold of a class that fires."""
        return max(own for k, own in enumerate(self.thresholds) if k != self.rest_label)

    def thresholds_at(self, false_rate: float) -> tuple[float, ...]:
        """The thresholds that calibration found for so many false commands a minute."""
        if self.trade_off is None:
            raise InputError(
                "This model is of format 1, which does not hold its thresholds for other false "
                "rates. Upgrade it with `bci-node calibrate --from MODEL`, or request "
                "`threshold CLASS X`."
            )
        return self.trade_off.thresholds_at(false_rate)

    @property
    def wanted(self) -> Wanted:
        """The channels that it needs, to be matched to a stream's or a recording's."""
        return Wanted(self.channels, self.labelled, Origin.parse(self.provenance.get("origin")))

    def blocks(self, sfreq: float) -> Blocks:
        """How the decoder cuts up a signal sampled at `sfreq`."""
        return Blocks.plan(sfreq, self.update_rate, self.band[1])
