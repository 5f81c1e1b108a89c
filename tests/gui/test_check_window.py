from contextlib import closing

from pyqtgraph.Qt import QtCore, QtWidgets

from bci_node.gui.app import application
from bci_node.gui.check_window import CheckWindow
from bci_node.guided.picker import Picker
from bci_node.metadata.channels import ChannelOptions
from bci_node.palette import BAD, GOOD
from scripts.benchmarks.live_rig import FaultyAmplifier
from tests.support.qt import button, click, colour_at, shown_text, wait_for

LABELS = ("Fz", "C3", "Cz", "C4", "Pz")
NAME = "<h1>Anna's &amp; " + "W" * 300


def test_the_operator_picks_a_stream_finds_the_dead_electrode_and_sees_a_stall():
    application()
    with (
        FaultyAmplifier(NAME, LABELS, 250) as sender,
        FaultyAmplifier("next booth", LABELS, 250, source_id="other"),
        closing(Picker(None, ChannelOptions())) as picker,
        closing(CheckWindow(picker)) as window,
    ):
        sender.spoilt[3] = 0.0
        window.show()
        width, streams = window.width(), window.streams.list
        wait_for(lambda: streams.count() >= 2)
        assert picker.amplifier is None and not button(window, "Use this stream")
        [item] = streams.findItems(NAME, QtCore.Qt.MatchFlag.MatchStartsWith)
        click(streams.viewport(), streams.visualItemRect(item).topLeft() + QtCore.QPoint(9, 9))
        click(wait_for(lambda: button(window, "Use this stream")))

        wait_for(lambda: "4 good, 1 bad" in shown_text(window))
        panel = window.electrodes
        first_row = [panel.table.item(0, column).text() for column in (0, 1, 4)]
        assert first_row == ["C4", "■ bad", "flat"]
        assert "C4 (flat): Plug it in" in shown_text(window)

        centres = panel.scalp.centres()
        assert centres[1, 0] < centres[2, 0] < centres[3, 0] and centres[0, 1] < centres[4, 1]
        under_label = 0.18 * (centres[3, 0] - centres[2, 0])
        fills = [colour_at(panel.scalp, x, y + under_label) for x, y in centres[[1, 3]]]
        assert fills == [GOOD, BAD]
        click(panel.scalp, QtCore.QPoint(*centres[1].astype(int).tolist()))
        wait_for(lambda: "C3: the last" in shown_text(window))

        assert NAME in shown_text(window) and window.width() == width
        formats = {label.textFormat() for label in window.findChildren(QtWidgets.QLabel)}
        assert formats == {QtCore.Qt.TextFormat.PlainText}

        sender.dropping = True
        wait_for(lambda: "stopped sending" in shown_text(window))
        assert panel.table.item(0, 1).text() == ""
