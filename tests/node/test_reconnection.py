"""Amplifiers that come and go, on a scripted clock."""

import pytest

from bci_node.errors import InputError
from tests.support.node import LABELS


@pytest.mark.parametrize(
    "change",
    [
        {"labels": LABELS[::-1]},
        {"gain": 1e-6, "unit": "volts"},
        {"gain": 1e-6, "unit": ""},
        {"sfreq": 500},
    ],
    ids=["channel order", "unit", "unstated unit", "rate"],
)
def test_an_amplifier_that_comes_back_changed_is_decoded_rightly(bench, amplifier, change):
    bench.wire.amplifiers.clear()
    bench.run_without_control(2)
    assert bench.said("waiting", "was lost") and bench.status["source"] is None
    successor = bench.wire.plug(**change)
    bench.run(3)
    bench.assert_follows(successor)
    assert bench.status["connections"] == 2


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ([{"source_id": "serial-2"}], "serial-2"),
        ([{"labels": [label for label in LABELS if label != "C3"]}], "missing: C3"),
        ([{"sfreq": 50}], "Nyquist"),
        ([{}, {}], "Several streams"),
    ],
    ids=["another device", "a channel missing", "too slow", "two alike"],
)
def test_what_does_not_fit_is_refused_by_name_until_the_right_one_is_back(
    bench, amplifier, changes, cause
):
    bench.wire.amplifiers.clear()
    for change in changes:
        bench.wire.plug(**change)
    bench.run_without_control(4)
    assert bench.status["state"] == "refused"
    assert '"amp"' in bench.status["reason"] and cause in bench.status["reason"]
    bench.wire.amplifiers.clear()
    bench.wire.plug()
    assert bench.run(3)[-1].ok


def test_a_hung_bridge_gives_way_to_its_successor(bench, amplifier):
    amplifier.dropping = True
    successor = bench.wire.plug()
    bench.run_without_control(3)
    assert bench.run(2)[-1].ok and bench.status["source"]["uid"] == successor.header.uid


def test_a_cut_cable_is_made_good_by_a_new_connection_to_the_same_outlet(bench):
    amplifier = bench.wire.plug(hostname="next-room")
    bench.run(3)
    amplifier.inlets.clear()
    bench.run_without_control(3)
    assert bench.run(3)[-1].ok and (bench.status["connections"], bench.status["gaps"]) == (1, 1)


def test_a_misfit_ends_the_node_only_at_the_first_search(start):
    at_once, later = start(), start()
    at_once.wire.plug(LABELS[1:])
    with pytest.raises(InputError, match=f"missing: {LABELS[0]}"):
        at_once.run(1)
    later.run_without_control(1)
    assert later.said("waiting", "found yet")
    later.wire.plug(LABELS[1:])
    later.run_without_control(2)
    assert later.status["state"] == "refused"
