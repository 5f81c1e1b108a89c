"""Which spatial patterns look like eyes or muscle, by their place on the head and their spectrum.

These are rules of thumb. Eyes are slow and frontal. Muscle lies at the rim of the cap, and its
spectrum stays level above 30 Hz, where the brain's falls away.
"""

from typing import Literal

import numpy as np

from bci_node.decoding.model import Model
from bci_node.report.spectra import TrialSpectra, decibels

Artifact = Literal["eyes", "muscle"]

_SLOW, _RHYTHMS, _FAST = (1, 4), (8, 20), (32, 44)  # Hz; the last stays clear of the mains
_SLOW_EXCESS_DB = 14.0
_LEVEL_DB = -2.0
_FOLLOWS_CUES = 0.4  # of the variance
_FOLLOWS_DB = 6.0
# On the unit sphere: the rim is the Fpz-T7-Oz ring and a little above; the front is from F7 to F8.
_RIM_HEIGHT = 0.55
_FRONT = 0.5
_FRONT_CONTRAST = 2.0
_SPOT_SHARE = 0.3
_VARIES_DB = 1.5
# A pattern matters if the classes differ in it by this much, or by this share of the most in any.
_MATTERS_DB, _MATTERS_SHARE = 3.0, 0.5

_ADVICE: dict[Artifact, str] = {
    "eyes": "Ask the person to rest their eyes on the cross and to blink between trials",
    "muscle": "Ask the person to relax jaw, face and neck, and not to move for real",
}


def pattern_artifacts(model: Model, spectra: TrialSpectra) -> list[Artifact | None]:
    """None also for a pattern that the decoder has little use for: most people blink."""
    gaps = _class_gaps(model, spectra)
    matters = gaps >= min(_MATTERS_DB, _MATTERS_SHARE * gaps.max())
    return [
        _judge(pattern, model.positions, spectra, spectra.sources[:, index])
        if matters[index]
        else None
        for index, pattern in enumerate(model.patterns)
    ]


def artifact_warnings(model: Model, artifacts: list[Artifact | None]) -> list[str]:
    """A sentence or two for each kind that was found."""
    warnings = []
    for kind, advice in _ADVICE.items():
        found = [
            f'"{model.pattern_names[index]}" at {strongest_channel(model, index)}'
            for index, artifact in enumerate(artifacts)
            if artifact == kind
        ]
        if found:
            subject = "A pattern looks" if len(found) == 1 else f"{len(found)} patterns look"
            warnings.append(
                f"{subject} like {kind} rather than motor cortex ({', '.join(found)}), so some of "
                f"the accuracy may not come from the brain. {advice}; or refit with --exclude."
            )
    return warnings


def strongest_channel(model: Model, pattern: int) -> str:
    return channel_name(model, int(np.abs(model.patterns[pattern]).argmax()))


def channel_name(model: Model, channel: int) -> str:
    label = model.channels[channel]
    return label.rstrip(".") or label if model.labelled else f"channel {label}"


def _class_gaps(model: Model, spectra: TrialSpectra) -> np.ndarray:
    """How far apart the classes lie in each pattern, in decibels of the decoder's band."""
    levels = decibels(spectra.sources[..., spectra.within(model.band)].mean(axis=-1))
    return np.ptp(spectra.class_means(levels), axis=0)


def _judge(
    pattern: np.ndarray, positions: np.ndarray, spectra: TrialSpectra, source: np.ndarray
) -> Artifact | None:
    """`source` is the pattern's power, (n_trials, n_frequencies)."""
    if not spectra.between(*_RHYTHMS).any():
        return None

    def level(band: tuple[int, int]) -> np.ndarray:
        """For each class, in decibels."""
        return np.median(decibels(spectra.class_means(source[:, spectra.between(*band)])), axis=1)

    def follows_cues(band: tuple[int, int]) -> bool:
        """The classes differ in this band, by more than they do in the rhythms."""
        power = source[:, spectra.between(*band)].mean(axis=1)
        margin = max(_FOLLOWS_DB, np.ptp(rhythms))
        return bool(spectra.separation(power) > _FOLLOWS_CUES and np.ptp(level(band)) > margin)

    rhythms = level(_RHYTHMS)
    # NaN compares false, so a pattern without places is judged by its class spectra alone.
    _, forward, height = positions[np.abs(pattern).argmax()]
    on_rim = height < _RIM_HEIGHT
    is_slow = (level(_SLOW) - rhythms).max() > _SLOW_EXCESS_DB
    is_frontal = on_rim and forward > _FRONT and _leans_forward(pattern, positions)
    if is_slow and (is_frontal or follows_cues(_SLOW)):
        return "eyes"
    if not spectra.between(*_FAST).any():
        return None
    is_level = (level(_FAST) - rhythms)[rhythms.argmax()] > _LEVEL_DB
    # The skirts of strong mains hum are level too, but they are wide, or alike in every class.
    is_spot = on_rim and np.median(np.abs(pattern)) < _SPOT_SHARE * np.abs(pattern).max()
    varies = np.ptp(level(_FAST)) > _VARIES_DB
    return "muscle" if is_level and ((is_spot and varies) or follows_cues(_FAST)) else None


def _leans_forward(pattern: np.ndarray, positions: np.ndarray) -> bool:
    front, behind = pattern[positions[:, 1] > _FRONT], pattern[positions[:, 1] <= _FRONT]
    return not len(behind) or np.mean(front**2) > _FRONT_CONTRAST * np.mean(behind**2)
