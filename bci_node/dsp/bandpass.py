"""The Butterworth band-pass, in second-order sections.

Designed here because importing `scipy.signal` takes longer than all the rest of the node's start.
"""

import numpy as np

from bci_node.errors import InputError

ORDER = 5

Band = tuple[float, float]


def check_band(band: Band, sfreq: float) -> None:
    low, high = band
    if not 0 < low < high:
        raise InputError(f"The band {low:g}-{high:g} Hz must rise from above 0, as in --band 8-30.")
    if not high < sfreq / 2:
        raise InputError(
            f"The band {low:g}-{high:g} Hz does not fit below the Nyquist frequency, "
            f"{sfreq / 2:g} Hz, of a signal sampled at {sfreq:g} Hz. "
            "Calibrate with a lower --band, or sample faster."
        )


def butterworth(band: Band, sfreq: float, order: int = ORDER) -> np.ndarray:
    """Sections in scipy's layout, shape (order, 6).

    Every section has one zero at 0 Hz and one at Nyquist, and unit gain mid-band. The first
    therefore removes the electrode offset, and no section works on very large or small numbers.
    """
    check_band(band, sfreq)
    low, high = np.tan(np.pi * np.array(band) / sfreq)
    pole_pairs = []
    for k in range((order + 1) // 2):
        prototype = np.exp(1j * np.pi * (2 * k + order + 1) / (2 * order))
        first, second = np.roots([1, -prototype * (high - low), low * high])
        if 2 * k + 1 == order:
            pole_pairs.append((first, second))
        else:
            pole_pairs += [(first, first.conjugate()), (second, second.conjugate())]
    analog = np.array(pole_pairs)
    poles = (1 + analog) / (1 - analog)
    centre = np.exp(2j * np.arctan(np.sqrt(low * high)))
    gain = np.abs((centre - poles).prod(axis=1) / (centre**2 - 1))
    sections = np.zeros((order, 6))
    sections[:, 0], sections[:, 2], sections[:, 3] = gain, -gain, 1
    sections[:, 4], sections[:, 5] = -poles.sum(axis=1).real, poles.prod(axis=1).real
    return sections


def resting_state(sections: np.ndarray) -> np.ndarray:
    """The state, shape (order, 2), that a constant input of 1 leaves in `butterworth` sections."""
    state = np.zeros((len(sections), 2))
    state[0] = -sections[0, 0]
    return state
