"""What the node says, or refuses, when the signal or the model is not what it should be."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest

from bci_node.errors import InputError
from bci_node.simulation.head import cap
from tests.support.models import calibrated
from tests.support.node import LABELS


def unlabelled(**provenance):
    names = tuple(str(n + 1) for n in range(len(LABELS)))
    return replace(calibrated().model, channels=names, labelled=False, provenance=provenance)


ORIGIN = {"device": "OpenBCI", "serial": "", "eeg_columns": 16, "offered": list(range(1, 17))}
BIG_CAP = [*(label for label in cap(64) if label not in LABELS), *LABELS]


def test_a_model_without_labels_refuses_another_cap(start):
    bench = start(unlabelled(origin=ORIGIN))
    bench.wire.plug(BIG_CAP)
    with pytest.raises(InputError, match=r"64 EEG columns.*16 EEG columns of OpenBCI.*--channels"):
        bench.run(1)


def test_with_channels_it_takes_those_and_keeps_warning(start):
    bench = start(unlabelled(origin=ORIGIN), channels="49-64")
    amplifier = bench.wire.plug(BIG_CAP)
    bench.run(15)
    bench.assert_follows(amplifier)
    assert "by position" in bench.status["warnings"][0]


@pytest.mark.parametrize(("sfreq", "stated"), [(125, 250), (200, 256), (500, 250)])
def test_a_misstated_rate_is_named_and_the_true_one_is_decoded(bench, sfreq, stated):
    amplifier = bench.wire.plug(sfreq=sfreq, stated=stated)
    assert not any(update.command for update in bench.run(4))
    bench.run(2)
    bench.assert_follows(amplifier)
    assert (bench.status["source"]["sfreq"], bench.status["gaps"]) == (sfreq, 0)
    (warning,) = bench.status["warnings"]
    assert f"states {stated} Hz, but sends {sfreq} Hz" in warning


def test_a_true_rate_that_is_too_low_for_the_band_is_refused(bench):
    bench.wire.plug(sfreq=50, stated=250)
    bench.run(8)
    assert bench.status["state"] == "refused" and "Nyquist" in bench.status["reason"]


def test_a_sender_that_waits_before_it_begins_gets_no_warning(bench):
    amplifier = bench.wire.plug()
    amplifier.dropping = True
    bench.run(3)
    amplifier.dropping = False
    assert bench.run(15)[-1].ok and not any(status["warnings"] for status in bench.statuses)


def test_an_excluded_electrode_is_done_without_from_the_start(start):
    bench = start(exclude=LABELS[0])
    amplifier = bench.wire.plug()
    amplifier.spoilt = {0: float("nan")}
    bench.run(3)
    bench.assert_follows(amplifier)
    assert not bench.said("artifact") and bench.status["dropped_channels"] == [LABELS[0]]


@pytest.mark.parametrize("estimate", [{"p_value": 0.4}, {"grade": "chance"}])
def test_the_status_names_the_model_its_age_its_verdict_and_a_simulated_stream(start, estimate):
    model, created = calibrated().model, datetime.now(UTC) - timedelta(days=3)
    estimate = {name: v for name, v in model.estimate.items() if name != "grade"} | estimate
    bench = start(replace(model, estimate=estimate, provenance={"created": created.isoformat()}))
    bench.wire.plug(simulated=True)
    bench.run(3)
    assert bench.status["model"]["summary"] == "Model anna.bci, 3 days old: no better than chance"
    assert bench.status["model"].keys() == {"name", "age_hours", "grade", "use", "summary"}
    assert bench.status["model"]["grade"] == "chance"
    assert "no better than chance" in bench.status["warnings"][0]
    assert bench.status["source"]["simulated"]
