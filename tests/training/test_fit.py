from dataclasses import replace

import numpy as np
import pytest

from bci_node.decoding.model_file import load_model, save_model
from bci_node.errors import InputError
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.recording import Event
from bci_node.training.data.timeline import read_timeline
from bci_node.training.fitting.fit import fit_model
from bci_node.training.scoring.evaluation import evaluate
from bci_node.training.settings import FitSettings
from bci_node.training.wording.verdict import verdict
from tests.support.models import calibrated, simulated
from tests.support.signals import changed

CLASSES = ClassSpec.parse("left,right")
SMALL = {"n_trials": 10, "sfreq": 125.0, "rest_seconds": 0}


def fit(*recordings, classes=CLASSES, **settings):
    return fit_model(recordings, classes, FitSettings(**{"method": "csp"} | settings))


def cue_columns(recording):
    return [round(e.onset * recording.sfreq) for e in recording.events if e.text in CLASSES.names]


def held_out(calibration):
    return np.array([trial.probabilities for trial in calibration.trials])


def test_a_planted_source_is_recovered():
    rng, base = np.random.default_rng(0), simulated(**SMALL)
    pattern, source = rng.normal(size=16), rng.normal(size=base.data.shape[1])
    for event in base.events:
        if event.text == "left":
            source[round(event.onset * 125) :][:400] *= 4
    noise = rng.normal(size=base.data.shape)
    model = fit(replace(base, data=10 * (noise + np.outer(pattern, source)))).model
    found = model.patterns[model.pattern_names.index("left 1")]
    assert abs(np.corrcoef(found, pattern)[0, 1]) > 0.98


@pytest.mark.parametrize("method", ["csp", "auto"])
def test_shuffled_labels_give_chance_and_no_confidence(method):
    base, rng = simulated(), np.random.default_rng(0)
    names = iter(rng.permutation([e.text for e in base.events if e.text in CLASSES.names]))
    events = [
        replace(e, text=str(next(names))) if e.text in CLASSES.names else e for e in base.events
    ]
    model = fit(replace(base, events=tuple(events)), method=method).model
    assert 0.3 <= model.estimate["accuracy"] <= 0.65
    assert "no better than chance" in verdict(model)
    result = evaluate(model, [simulated(seed=1, **SMALL)])
    assert np.mean([abs(trial.probabilities[0] - 0.5) for trial in result.trials]) < 0.1


@pytest.mark.parametrize("method", ["csp", "auto"])
def test_the_unit_changes_nothing(method):
    in_volts = changed(simulated(**SMALL), lambda data: data * 2.0**-20)
    expected = held_out(calibrated(method, **SMALL))
    np.testing.assert_allclose(held_out(fit(in_volts, method=method)), expected, atol=1e-4)


@pytest.mark.parametrize("method", ["csp", "auto"])
@pytest.mark.parametrize(
    ("change", "dropped"),
    [
        (lambda data: data - data.mean(axis=0, dtype=float), {}),
        (lambda data: data[2].fill(0), {"Fz": "flat"}),
        (lambda data: data[2].fill(np.nan), {"Fz": "NaN or infinity"}),
        (lambda data: data.__setitem__(2, data[4]), {}),
    ],
    ids=["average reference", "dead channel", "NaN channel", "bridged pair"],
)
def test_lost_rank_does_no_harm(method, change, dropped):
    calibration = fit(changed(simulated(**SMALL), change), method=method)
    assert calibration.dropped_channels == dropped
    test = changed(simulated(seed=1, **SMALL), change)
    assert evaluate(calibration.model, [test]).scores.accuracy >= 0.9


def test_auto_leaves_out_trials_with_bursts():
    base, rng = simulated(**SMALL), np.random.default_rng(0)

    def burst(data):
        for column in cue_columns(base)[3::10]:
            data[[7, 9], column + 125 : column + 250] += rng.normal(0, 400, (2, 125))

    trials = fit(changed(base, burst), method="auto").trials
    assert all("an artifact on C" in trial.dropped for trial in trials[3::10])
    assert sum(trial.dropped is not None for trial in trials) <= 3


def test_a_trial_that_spans_lost_samples_is_left_out_and_counted():
    base = simulated(**SMALL)
    calibration = fit(replace(base, gaps=(cue_columns(base)[4] + 200,)))
    assert {i: t.dropped for i, t in enumerate(calibration.trials) if t.dropped} == {
        4: "samples lost"
    }
    assert calibration.model.class_trials.sum() == 19


def test_runs_may_differ_in_rate_and_channels():
    other = simulated(seed=1, **SMALL | {"sfreq": 500.0})
    other = replace(other, data=other.data[:0:-1], labels=other.labels[:0:-1])
    calibration = fit(simulated(**SMALL), other)
    assert calibration.dropped_channels == {"Fp1": "not in every file"}
    assert calibration.model.estimate["accuracy"] >= 0.9


def test_a_cue_under_two_spellings_is_one_trial():
    base = simulated(**SMALL)
    codes = [Event(e.onset + 0.02, "769") for e in base.events if e.text == "left"]
    events = tuple(sorted([*base.events, *codes], key=lambda event: event.onset))
    assert len(fit(replace(base, events=events)).trials) == 20


def test_a_lower_false_rate_raises_the_threshold():
    recording = simulated(skill=0.5, sfreq=125.0)
    strict, usual, loose = (fit(recording, false_rate=rate) for rate in (0.1, 1, 10))
    assert strict.model.threshold > usual.model.threshold > loose.model.threshold
    assert usual.commands.false_per_minute <= 1 < loose.commands.false_per_minute <= 10


def test_a_recording_without_rest_gets_a_warning():
    base = simulated(**SMALL)
    cues = [event for event in base.events if event.text in CLASSES.names]
    packed = replace(
        base,
        data=np.hstack([base.data[:, column : column + 500] for column in cue_columns(base)]),
        events=tuple(Event(4.0 * index, cue.text) for index, cue in enumerate(cues)),
    )
    assert any("holds no rest" in warning for warning in fit(packed).warnings)
    assert not any("holds no rest" in warning for warning in calibrated().warnings)


def test_a_rest_class_never_fires_and_counts_as_rest():
    model = calibrated("auto", "left,right,rest", "Rest", **SMALL).model
    result = evaluate(model, [simulated("left,right,rest", seed=1, **SMALL)])
    commands = result.commands
    assert model.rest_class == "rest"
    assert commands.right + commands.wrong + commands.missed == 20
    assert commands.right >= 15
    assert result.scores.accuracy >= 0.8


def test_a_skilled_person_gets_nine_commands_in_ten_and_few_false():
    test = simulated(n_trials=20, seed=1, rest_seconds=90)
    commands = evaluate(calibrated("auto").model, [test]).commands
    assert commands.right >= 36
    assert commands.false_per_minute < 1


def test_other_people_are_matched_by_label_and_class_name(tmp_path):
    lender = simulated(seed=2, **SMALL)
    mirrored = replace(lender, data=lender.data[::-1], labels=lender.labels[::-1])
    save_model(fit(lender).model, tmp_path / "a.bci")
    save_model(fit(mirrored, classes=ClassSpec.parse("RIGHT,LEFT")).model, tmp_path / "b.bci")
    assert load_model(tmp_path / "b.bci").channels[0] == "Oz"
    a, b = (fit(simulated(**SMALL), method="auto", others=(tmp_path / f"{n}.bci",)) for n in "ab")
    np.testing.assert_allclose(held_out(a), held_out(b), atol=1e-3)
    assert a.model.filters.shape[2] == calibrated("auto", **SMALL).model.filters.shape[2] + 6


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"classes": ClassSpec.parse("left=T1,right")}, r"left \(T1\).*\n.*'left' \(10\)"),
        ({"band": (8, 70)}, "Nyquist"),
        ({"interval": (0.5, 1)}, "shorter than the window"),
        ({"rest": "idle"}, "not one of the classes"),
        ({"method": "best"}, "no method 'best'"),
        ({"false_rate": float("nan")}, "--false-rate"),
        ({"noise": "blinks.edf"}, "does not use --noise.*icsp"),
        ({"method": "auto", "params": {"alpha": "1"}}, "no parameters"),
    ],
)
def test_bad_settings_are_refused_with_the_cause(settings, cause):
    with pytest.raises(InputError, match=cause):
        fit(simulated(**SMALL), **settings)


def test_too_few_trials_and_dead_recordings_are_refused():
    with pytest.raises(InputError, match="Too few trials: 3 of left, 3 of right"):
        fit(simulated(n_trials=3))
    with pytest.raises(InputError, match="Fewer than two channels"):
        fit(changed(simulated(**SMALL), lambda data: data.fill(5)))


def test_a_recording_given_twice_is_refused_and_testing_on_it_is_flagged():
    with pytest.raises(InputError, match="same signal"):
        fit(simulated(**SMALL), simulated(**SMALL))
    result = evaluate(calibrated(**SMALL).model, [simulated(**SMALL)])
    assert any("calibrated on this recording" in warning for warning in result.warnings)


def test_one_class_to_a_file_earns_no_trust():
    def all_cued(name, seed):
        base = simulated(skill=0, seed=seed, **SMALL)
        events = [replace(e, text=name) if e.text in CLASSES.names else e for e in base.events]
        gains = np.random.default_rng(seed).uniform(0.7, 1.4, (16, 1))
        return replace(base, events=tuple(events), data=base.data * gains)

    assert "cannot be trusted" in verdict(fit(all_cued("left", 1), all_cued("right", 2)).model)


def test_a_file_of_another_size_is_matched_and_one_without_cues_is_named():
    loud = changed(simulated(seed=1, **SMALL), lambda data: 20 * data)
    idle = replace(simulated(seed=2, **SMALL), events=())
    calibration = fit(simulated(**SMALL), loud, idle)
    assert calibration.model.estimate["accuracy"] >= 0.9
    assert all(any(w in text for text in calibration.warnings) for w in ("No cue", "multiplied"))


@pytest.mark.parametrize(
    "settings", [{"interval": (0.5, 1.5)}, {"window_seconds": 0.2, "update_rate": 12}]
)
def test_rounding_the_window_loses_no_trial_and_no_model(settings, tmp_path):
    calibration = fit(simulated(**SMALL | {"sfreq": 256.0}), **settings)
    assert not any(trial.dropped for trial in calibration.trials)
    save_model(calibration.model, tmp_path / "a.bci")
    assert evaluate(load_model(tmp_path / "a.bci"), [simulated(seed=1, **SMALL)]).gated < 0.05


def test_imagery_of_unknown_length_is_not_taken_for_rest():
    events = tuple(Event(11.0 * index, CLASSES.names[index % 2]) for index in range(6))
    rest = read_timeline(replace(simulated(**SMALL), events=events), CLASSES, (0.5, 2.5)).rest
    assert rest == tuple((onset - 3.0, onset) for onset in (11, 22, 33, 44, 55))
