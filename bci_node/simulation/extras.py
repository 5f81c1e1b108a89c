"""What bridges put in the columns beside the EEG."""

import numpy as np

from bci_node.simulation.bridge import Extra, Port


def held(port: Port) -> np.ndarray:
    return port.levels


def edges(port: Port) -> np.ndarray:
    return np.where(port.changed, port.levels, -1)


def some_edges(port: Port) -> np.ndarray:
    """BrainAmp 1.18 keeps only the last of the ten raw samples behind each one that it sends."""
    return np.where(port.rng.random(len(port.levels)) < 0.1, edges(port), -1)


def codes(port: Port) -> np.ndarray:
    return np.where(port.changed, port.levels, 0)


def marker_numbers(port: Port) -> np.ndarray:
    return np.where(port.changed & (port.levels > 0), port.n_pulses, -1)


def counter(port: Port) -> np.ndarray:
    return port.numbers + 1


def steady(value: float, label: str = "", type: str = "", unit: str = "") -> Extra:
    return Extra(lambda _: value, label, type, unit)


def motion(label: str, type: str, unit: str, on_z: float, noise: float) -> tuple[Extra, ...]:
    def axis(name: str, level: float) -> Extra:
        return Extra(
            lambda port: port.rng.normal(level, noise, len(port.levels)),
            label and label + name,
            type,
            unit,
        )

    return axis("X", 0.0), axis("Y", 0.0), axis("Z", on_z)
