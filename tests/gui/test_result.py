from dataclasses import replace
from pathlib import Path

import matplotlib
import pytest
from pyqtgraph.Qt import QtGui

from bci_node import palette
from bci_node.gui.app import application
from bci_node.gui.result import ResultPanel
from bci_node.training.wording.verdict import doubt_warnings
from tests.support.models import calibrated
from tests.support.qt import shown_text


@pytest.fixture
def font():
    """Off screen on Windows, Qt finds no font, and would draw no text."""
    application()
    file = Path(matplotlib.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf")
    added = QtGui.QFontDatabase.addApplicationFontFromData(file.read_bytes())
    yield
    QtGui.QFontDatabase.removeApplicationFont(added)


@pytest.mark.parametrize(
    ("judged", "colour", "n_warnings"),
    [
        ({"use": "self-paced"}, palette.GOOD, 0),
        ({"use": "paced"}, palette.ACCENT, 0),
        ({"use": "self-paced", "doubts": {"early": {"accuracy": 0.8}}}, palette.DOUBTFUL, 1),
    ],
)
def test_only_free_control_without_a_doubt_is_green(judged, colour, n_warnings, font):
    model = replace(calibrated().model, estimate=calibrated().model.estimate | judged)
    panel = ResultPanel(replace(calibrated(), model=model), tuple(doubt_warnings(model)))
    panel.resize(1100, 600)
    panel.show()
    picture = panel.grab().toImage()
    corner = {picture.pixelColor(x, y).name() for x in range(150) for y in range(80)}
    assert corner & {palette.GOOD, palette.ACCENT, palette.DOUBTFUL} == {colour}
    assert shown_text(panel).count("before the cue") == n_warnings
    panel.close()
