"""How well each electrode is connected, judged from a few seconds of unfiltered EEG.

Amplitudes are measured in the spectrum, so an electrode's offset and drift do not count, and as
the median over one-second segments, so a blink does not either.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

Grade = Literal["good", "doubtful", "bad"]

WINDOW_SECONDS = 4.0  # a good length to judge
SHORTEST_SECONDS = 1.0

_BAND = (7.0, 40.0)
_MAINS = (50, 60)
# Root-mean-square microvolts. In this band, scalp EEG measures from 1.5 to about 30.
_FLAT_UV = 0.3
_OTHER_UNIT_UV = 0.05  # below any amplifier's own noise
_NANOVOLTS_FROM = 1000.0  # what a microvolt measures then; a loose cap stays mostly below it
_BRIDGED_UV = 1.0
_BRIDGED_SHARE = 0.15
_CLIPPED_SHARE = 0.02
_RAIL_UV = 1000.0  # An unused input sends zero; one that is stuck this far out is saturated.
# For each grade: too much in any case; or too much if also this many times the other electrodes'.
_NOISE_LIMITS: dict[Grade, tuple[float, float, float]] = {
    "bad": (150, 40, 6),
    "doubtful": (60, 20, 3),
}
_MAINS_LIMITS: dict[Grade, tuple[float, float, float]] = {
    "bad": (1000, 200, 10),
    "doubtful": (150, 20, 5),
}

_ADVICE = {
    "missing": "Check the amplifier's link and its software.",
    "flat": "Plug it in, or --exclude it if the input is unused.",
    "clipping": "It has no contact. Press it down and add gel.",
    "mains": "Part the hair, add gel, and move power cables away.",
    "noisy": "Add gel and secure the lead. Is the jaw relaxed?",
    "bridged": "Wipe away the gel between them.",
}
# A problem that most electrodes share is not theirs.
_SHARED_ADVICE = {
    "flat": "Check that the cap is plugged into the amplifier, and that the amplifier is on.",
    "clipping": "Check the reference and the ground electrodes first.",
    "mains": "Check the ground and the reference first. Unplug chargers near the person.",
    "noisy": "Check the reference first, and that the person sits still. Is --unit right?",
    "bridged": "They all carry one signal. Check that the amplifier is not in its test mode.",
}


@dataclass(frozen=True)
class ElectrodeQuality:
    label: str
    grade: Grade
    problem: str  # missing, flat, clipping, mains, noisy or bridged; "" for a good electrode
    reason: str
    amplitude_uv: float  # root mean square from 7 to 40 Hz
    mains_uv: float
    advice: str


def assess(raw: np.ndarray, sfreq: float, labels: Sequence[str]) -> list[ElectrodeQuality]:
    """Grade each row of `raw`: (n_channels, n_times) microvolts, at least SHORTEST_SECONDS long.

    Samples far too small to be microvolts are taken as millivolts or volts.
    """
    finite = np.abs(raw, dtype=float) < 1e30  # beyond that, squares overflow
    missing = ~finite.all(axis=1)
    raw = np.where(missing[:, None], 0.0, raw).astype(float)
    frequencies, spectra = _spectra(raw, sfreq)
    in_band = (frequencies >= _BAND[0]) & (frequencies <= _BAND[1])
    varies = np.ptp(raw, axis=1) > 0
    unit = _unit_factor(_amplitude(spectra[varies][..., in_band]))
    spectra *= unit
    amplitude = _amplitude(spectra[..., in_band])
    hums = np.array([_amplitude(spectra[..., np.abs(frequencies - hz) <= 2]) for hz in _MAINS])
    mains = hums.max(axis=0)
    alive = amplitude >= _FLAT_UV
    clipped = _clipped_share(raw) > _CLIPPED_SHARE
    partners = _bridges(spectra[..., in_band], amplitude, alive)

    def judge(i: int) -> tuple[Grade, str, str]:
        if missing[i]:
            return "bad", "missing", "missing values"
        if not varies[i] and abs(raw[i, 0]) * unit > _RAIL_UV:
            return "bad", "clipping", "clipping (stuck at its limit)"
        if not alive[i]:
            return "bad", "flat", "flat"
        if clipped[i]:
            return "bad", "clipping", "clipping"
        others = alive & (np.arange(len(raw)) != i)
        for grade in ("bad", "doubtful"):
            if _exceeds(mains[i], mains[others], _MAINS_LIMITS[grade]):
                hz = _MAINS[hums[:, i].argmax()]
                return grade, "mains", f"mains at {hz} Hz ({mains[i]:.0f} µV)"
            if _exceeds(amplitude[i], amplitude[others], _NOISE_LIMITS[grade]):
                return grade, "noisy", f"noisy ({amplitude[i]:.0f} µV)"
        if i in partners:
            return "doubtful", "bridged", f"bridged with {labels[partners[i]]}"
        return "good", "", ""

    verdicts = [judge(i) for i in range(len(labels))]
    advice = _advice([problem for _, problem, _ in verdicts])
    return [
        ElectrodeQuality(label, *verdict, float(rms), float(hum), advice[verdict[1]])
        for label, verdict, rms, hum in zip(labels, verdicts, amplitude, mains, strict=True)
    ]


def unit_factor(raw: np.ndarray, sfreq: float, unit_known: bool) -> float:
    """The power of 1000 that makes microvolts of these samples.

    Large ones are nanovolts only where no unit is stated: otherwise they are a loose cap.
    """
    raw = raw[(np.abs(raw, dtype=float) < 1e30).all(axis=1)].astype(float)
    if not len(raw := raw[np.ptp(raw, axis=1) > 0]):
        return 1.0
    frequencies, spectra = _spectra(raw, sfreq)
    amplitudes = _amplitude(spectra[..., (frequencies >= _BAND[0]) & (frequencies <= _BAND[1])])
    clipping = np.median(_clipped_share(raw)) > _CLIPPED_SHARE
    if not (unit_known or clipping) and np.median(amplitudes) > _NANOVOLTS_FROM:
        return 1e-3
    return _unit_factor(amplitudes)


def summarise(electrodes: Sequence[ElectrodeQuality]) -> str:
    grades = [electrode.grade for electrode in electrodes]
    if set(grades) == {"good"}:
        return "Every electrode is good."
    counts = (f"{grades.count(g)} {g}" for g in ("good", "doubtful", "bad") if g in grades)
    return f"Electrodes: {', '.join(counts)}."


def worst_first(electrodes: Sequence[ElectrodeQuality]) -> list[ElectrodeQuality]:
    return sorted(electrodes, key=lambda e: ("bad", "doubtful", "good").index(e.grade))


def remedies(electrodes: Sequence[ElectrodeQuality]) -> list[str]:
    """What to do, in a line for each problem, worst first."""
    groups: dict[tuple[str, str], list[str]] = {}
    for electrode in worst_first(electrodes):
        if electrode.problem:
            groups.setdefault((electrode.problem, electrode.advice), []).append(electrode.label)
    return [
        f"{', '.join(labels) if len(labels) <= 8 else f'{len(labels)} electrodes'} ({problem}): "
        + advice
        for (problem, advice), labels in groups.items()
    ]


def _advice(problems: list[str]) -> dict[str, str]:
    most = max(3, 0.75 * len(problems))
    shared = {name: text for name, text in _SHARED_ADVICE.items() if problems.count(name) >= most}
    return {"": ""} | _ADVICE | shared


def _spectra(raw: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Spectra (n_channels, n_segments, n_frequencies), whose squares sum to the mean square."""
    length = min(round(sfreq), raw.shape[1])
    n_segments = raw.shape[1] // length
    segments = raw[:, -n_segments * length :].reshape(len(raw), n_segments, length)
    segments = segments - segments.mean(axis=-1, keepdims=True)
    ramp = np.linspace(-1, 1, length)
    segments -= (segments @ ramp / (ramp @ ramp))[..., None] * ramp
    taper = np.hanning(length)
    frequencies = np.fft.rfftfreq(length, 1 / sfreq)
    wanted = frequencies <= max(_MAINS) + 2
    spectra = np.fft.rfft(segments * taper)[..., wanted] * np.sqrt(2 / (length * taper @ taper))
    return frequencies[wanted], spectra


def _amplitude(spectra: np.ndarray) -> np.ndarray:
    return np.median(np.linalg.norm(spectra, axis=-1), axis=-1)


def _unit_factor(amplitudes: np.ndarray) -> float:
    typical = np.median(amplitudes) if amplitudes.size else np.inf
    return next((factor for factor in (1.0, 1e3, 1e6) if typical * factor > _OTHER_UNIT_UV), 1.0)


def _clipped_share(raw: np.ndarray) -> np.ndarray:
    """The share of samples that repeat the one before at the channel's highest or lowest value."""
    extreme = (raw == raw.max(axis=1, keepdims=True)) | (raw == raw.min(axis=1, keepdims=True))
    return (extreme[:, 1:] & (raw[:, 1:] == raw[:, :-1])).mean(axis=1)


def _exceeds(value: float, others: np.ndarray, limits: tuple[float, float, float]) -> bool:
    always, floor, ratio = limits
    stands_out = others.size > 0 and value > max(floor, ratio * np.median(others))
    return bool(value > always or stands_out)


def _bridges(spectra: np.ndarray, amplitude: np.ndarray, alive: np.ndarray) -> dict[int, int]:
    """Each electrode that differs from another by little more than amplifier noise, and which."""
    rows = spectra.reshape(len(spectra), -1)
    products = (rows @ rows.conj().T).real / spectra.shape[1]
    power = np.diag(products)
    distance = np.sqrt(np.maximum(power[:, None] + power - 2 * products, 0))
    np.fill_diagonal(distance, np.inf)
    distance[:, ~alive] = np.inf
    close = distance.min(axis=1) < np.minimum(_BRIDGED_UV, _BRIDGED_SHARE * amplitude)
    return {int(i): int(distance[i].argmin()) for i in np.flatnonzero(close)}
