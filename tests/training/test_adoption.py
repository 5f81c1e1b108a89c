"""When an update may replace the model that it came from."""

from dataclasses import replace

import pytest

from bci_node.training.fitting.result import CuedTrial
from bci_node.training.lineage.adoption import objection
from tests.support.models import calibrated


@pytest.mark.parametrize(
    ("old_right", "new_right", "lost", "refused"),
    [
        (20, 16, False, True),
        (20, 17, False, False),
        (12, 20, False, False),
        (18, 18, False, False),
        (18, 18, True, True),
        (18, 19, True, False),
    ],
)
def test_only_a_clear_loss_on_the_newest_trials_refuses_it(old_right, new_right, lost, refused):
    fitted = calibrated()
    old = replace(fitted.model, class_trials=2 * fitted.model.class_trials)
    sure = [(0.9, 0.1), (0.1, 0.9)]
    trials = tuple(
        CuedTrial(1, float(k), k % 2, sure[(k + (k >= new_right)) % 2], None) for k in range(20)
    )
    before = {(1, float(k)): float(k < old_right) for k in range(20)}
    assert bool(objection(old, replace(fitted, trials=trials), before, 1, lost)) == refused
