from dataclasses import replace

import pytest

from bci_node import palette
from bci_node.gui.app import application
from bci_node.gui.result import ResultPanel
from bci_node.training.wording.verdict import doubt_warnings
from tests.support.models import calibrated
from tests.support.qt import shown_text


@pytest.mark.parametrize(
    ("judged", "colour", "n_warnings"),
    [
        ({"use": "self-paced"}, palette.GOOD, 0),
        ({"use": "paced"}, palette.ACCENT, 0),
        ({"use": "self-paced", "doubts": {"early": {"accuracy": 0.8}}}, palette.DOUBTFUL, 1),
    ],
)
def test_only_free_control_without_a_doubt_is_green(judged, colour, n_warnings):
    application()
    model = replace(calibrated().model, estimate=calibrated().model.estimate | judged)
    panel = ResultPanel(replace(calibrated(), model=model), tuple(doubt_warnings(model)))
    panel.resize(1100, 600)
    panel.show()
    picture = panel.grab().toImage()
    corner = {picture.pixelColor(x, y).name() for x in range(150) for y in range(80)}
    assert corner & {palette.GOOD, palette.ACCENT, palette.DOUBTFUL} == {colour}
    assert shown_text(panel).count("before the cue") == n_warnings
    panel.close()
