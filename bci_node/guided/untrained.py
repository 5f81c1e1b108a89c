"""A model that is nobody's: the motor cortex's map, scaled to a little of this person's signal."""

import numpy as np

from bci_node.decoding.choice import USUAL_BOUND
from bci_node.decoding.model import Model
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.positions import electrode_positions
from bci_node.recordings.recording import Recording
from bci_node.training.data.dataset import build_dataset, rows_of
from bci_node.training.data.screening import bad_channels
from bci_node.training.fitting.threshold import DEAD_SECONDS, EVIDENCE_SECONDS
from bci_node.training.settings import FitSettings
from calibration.committee import Committee, band_groups
from calibration.features import power_features
from calibration.motor import MotorMap

UNTRAINED = "untrained"

_LEAST_CLEAN_SECONDS = 2.0
_SPREAD = 0.75  # of the scores: one standard deviation fills two thirds of the bar


def motor_map(classes: ClassSpec, positions: np.ndarray, settings: FitSettings) -> MotorMap | None:
    """None where the classes, the electrodes or the band do not allow an untrained model."""
    return Committee.default(settings.band, classes.names, positions).motor


def untrained_model(
    recording: Recording, classes: ClassSpec, settings: FitSettings
) -> Model | None:
    """No label is used. It serves for feedback only: it never fires, and has no estimate.

    None if there is no `motor_map` for the sound electrodes, or too little clean signal.
    """
    bands = [band for group in band_groups(settings.band) for band in group]
    data = build_dataset(
        [recording],
        classes,
        bands=bands,
        interval=settings.interval,
        window_seconds=settings.window_seconds,
        update_rate=settings.update_rate,
    )
    bad = list(bad_channels(data, robust=True))
    if len(bad) == len(data.channels):
        return None
    data = data.keep_channels(~np.isin(np.arange(len(data.channels)), bad))
    positions = electrode_positions(recording.labels, recording.positions, settings.montage)
    positions = positions[rows_of(recording, data.channels, recording.labelled)]
    motor, clean = motor_map(classes, positions, settings), np.flatnonzero(data.clean_windows)
    if motor is None or len(clean) < data.blocks.count(_LEAST_CLEAN_SECONDS):
        return None

    covariances = np.array([data.covariance(clean, band) for band in range(len(bands))])
    filters = np.array([motor.filters(covariance) for covariance in covariances])
    by_block = np.mean((data.filtered.signals @ filters.mT[:, None]) ** 2, axis=2)
    powers = by_block[:, clean[:, None] - np.arange(data.n_window)].mean(axis=2)
    weights = np.tile(motor.weights, len(bands))
    scores = np.hstack(list(power_features(powers, "log-power"))) @ weights.T
    gain = _SPREAD / max(np.sqrt(scores.var(axis=0).mean()), 1e-12)
    n_classes = len(classes.names)
    return Model(
        classes=classes.names,
        markers=classes.markers,
        rest_class=None,
        channels=data.channels,
        labelled=recording.labelled,
        sfreq=float(recording.sfreq),
        band=settings.band,
        interval=settings.interval,
        window_seconds=data.n_window / data.blocks.rate,
        update_rate=data.blocks.rate,
        method=UNTRAINED,
        feature_kind="log-power",
        scale="variance",
        thresholds=(np.inf,) * n_classes,
        trade_off=None,
        choice_bound=USUAL_BOUND,
        evidence_seconds=EVIDENCE_SECONDS,
        dead_seconds=DEAD_SECONDS,
        pattern_names=(),
        estimate={},
        provenance={},
        bands=np.array(bands, dtype=float),
        filters=filters[:, None],
        weights=gain * weights,
        bias=-gain * scores.mean(axis=0),
        score_means=_SPREAD * motor.usual_separation * (np.eye(n_classes) - 1 / n_classes),
        score_covariance=gain**2 * np.cov(scores.T),
        amplitudes_uv=data.amplitudes,
        peak_limits_uv=data.peak_limits,
        repeat_limits=data.repeat_limits,
        class_covariances=np.repeat(covariances[:, None], n_classes, axis=1),
        class_trials=np.zeros(n_classes),
        patterns=np.empty((0, len(data.channels))),
        positions=positions,
    )
