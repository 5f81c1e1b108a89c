"""What a node says about its model, in the header of its status stream."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from bci_node.decoding.trade_off import TradeOff
from bci_node.dsp.bandpass import Band
from bci_node.errors import InputError
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.markers import ClassSpec
from bci_node.metadata.origin import Origin, Wanted


@dataclass(frozen=True, eq=False)
class Description:
    classes: ClassSpec
    rest_class: str | None
    thresholds: np.ndarray  # (n_classes,), as calibrated
    trade_off: TradeOff | None
    paced_accuracy: float | None
    method: str
    band: Band
    channels: tuple[str, ...]
    wanted: Wanted
    options: ChannelOptions
    amplitudes_uv: np.ndarray  # (n_channels,)
    positions: np.ndarray  # (n_channels, 3), NaN where unknown
    patterns: np.ndarray  # (n_patterns, n_channels)
    pattern_names: tuple[str, ...]

    def thresholds_in(self, status: dict[str, Any]) -> list[float]:
        """Those that are in force."""
        in_force = status.get("thresholds") or {}
        pairs = zip(self.classes.names, self.thresholds.tolist(), strict=True)
        return [in_force.get(name, calibrated) for name, calibrated in pairs]

    @classmethod
    def parse(cls, model: dict[str, Any]) -> Self:
        try:
            # Some EDF files pad their labels with dots.
            channels = tuple(label.rstrip(".") or label for label in model["channels"])
            names = tuple(model["pattern_names"])
            places = [place or [np.nan] * 3 for place in model["positions"]]
            low, high = model["band"]
            return cls(
                ClassSpec(tuple(model["classes"]), tuple(map(tuple, model["markers"]))),
                model["rest_class"],
                np.full(len(model["classes"]), model.get("thresholds", model["threshold"]), float),
                TradeOff(**model["trade_off"]) if model.get("trade_off") else None,
                (model.get("paced") or {}).get("accuracy"),
                model["method"],
                (low, high),
                channels,
                Wanted(channels, model["labelled"], Origin.parse(model.get("origin"))),
                ChannelOptions.parse(**model["overrides"]),
                np.array(model["amplitudes_uv"], float).reshape(len(channels)),
                np.array(places, float).reshape(len(channels), 3),
                np.array(model["patterns"], float).reshape(len(names), len(channels)),
                names,
            )
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise InputError(
                f"The node's description of its model cannot be read ({error}). "
                "Use the same version of bci-node for the node and the monitor."
            ) from error
