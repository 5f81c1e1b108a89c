"""Catching a unit that is missing or wrong, from the size of the signal."""

import numpy as np

from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.units import rescaled_note

# Scalp EEG between 8 and 30 Hz has an RMS of a few microvolts, whatever the amplifier.
TYPICAL_UV = 5.0
# A stated unit is believed while the signal is within this factor of typical.
BELIEVABLE = 100.0


def plausible_scale(
    data: np.ndarray, sfreq: float, unit_known: bool, options: ChannelOptions
) -> list[str]:
    """Rescale `data` in place by the power of 1000 that makes it microvolts; returns notes."""
    amplitude = _amplitude(data, sfreq)
    if amplitude is None:
        return []
    power = round(float(np.log10(TYPICAL_UV / amplitude)) / 3)
    if power == 0 or (unit_known and 1 / BELIEVABLE < amplitude / TYPICAL_UV < BELIEVABLE):
        return []
    if options.unit is not None or abs(power) > 4:
        return [f"The signal measures {amplitude:.2g} µV, which is unlike EEG. Check --unit."]
    with np.errstate(over="ignore", invalid="ignore"):
        data *= 1000.0**power
    return [rescaled_note(1000.0**power, unit_known)]


def _amplitude(data: np.ndarray, sfreq: float) -> float | None:
    """The median RMS between 8 and 30 Hz, over live channels and seconds across the recording."""
    width = round(sfreq)
    if not 32 <= width <= data.shape[1]:
        return None
    taper = np.hanning(width)
    amplitudes = []
    for start in np.linspace(0, data.shape[1] - width, 40).astype(int):
        second = data[:, start : start + width]
        second = second[np.isfinite(second).all(axis=1)].astype(float)
        second = second[np.ptp(second, axis=1) > 0]
        spectrum = np.fft.rfft((second - second.mean(axis=1, keepdims=True)) * taper)[:, 8:31]
        power = 2 * (np.abs(spectrum) ** 2).sum(axis=1) / (width * (taper**2).sum())
        amplitudes += np.sqrt(power[power > 0]).tolist()
    return float(np.median(amplitudes)) if amplitudes else None
