"""What the EEG panel paints, read back from its pixels."""

from dataclasses import replace

import numpy as np
import pyqtgraph as pg
import pytest
from pyqtgraph.Qt import QtGui

from bci_node import palette
from bci_node.gui.app import application
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.feed import ShownCue
from bci_node.gui.monitor.parts import GUTTER
from bci_node.gui.monitor.recent_eeg import RecentEeg
from bci_node.gui.monitor.traces import EegPanel, TraceView
from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.markers import ClassSpec
from bci_node.metadata.origin import Wanted

SFREQ = 250
WAVE = np.sin(2 * np.pi * 6 * np.arange(10 * SFREQ) / SFREQ)[None]


def picture(widget):
    """At the widget's own size, whatever the screen's density."""
    return widget.grab().toImage().scaled(widget.size())


def pixels(widget):
    """(y, x) of the brightness."""
    image = picture(widget).convertToFormat(QtGui.QImage.Format.Format_RGB32)
    return pg.functions.ndarray_from_qimage(image)[..., :3].astype(float).mean(axis=2)


def trace_view(samples, end):
    application()
    view = TraceView(["C3"])
    view.resize(GUTTER + 1000, 318)  # 100 pixels a second, and a row of 200
    view.eeg, view.now, view.row_uv = RecentEeg(1, SFREQ, SFREQ), 10.0, 100
    view.eeg.push(samples, end)
    return view


def test_a_trace_is_as_tall_as_the_scale_says_and_ends_when_the_signal_did():
    lit = pixels(trace_view(25 * WAVE[:, : 6 * SFREQ], 6.0))[20:, GUTTER + 300 :] > 80
    assert np.ptp(np.flatnonzero(lit.any(axis=1))) == pytest.approx(100, abs=5)
    assert 300 + np.flatnonzero(lit.any(axis=0))[-1] == pytest.approx(600, abs=3)


def test_scrolling_leaves_the_picture_that_one_drawing_would():
    whole, scrolled = trace_view(25 * WAVE, 10.0), trace_view(25 * WAVE[:, :2000], 8.0)
    for end in range(2010, 2501, 10):
        scrolled.eeg.push(25 * WAVE[:, end - 10 : end], end / SFREQ)
        scrolled.now = end / SFREQ
        scrolled.grab()
    assert np.abs(pixels(scrolled) - pixels(whole)).mean() < 0.05


def test_a_cue_is_marked_at_its_time():
    view = trace_view(0 * WAVE, 10.0)
    view.cues = [ShownCue(7.0, "right", 1)]
    colours = [picture(view).pixelColor(GUTTER + x, 60).name() for x in range(699, 703)]
    assert palette.class_colour(1) in colours


def test_a_large_cap_is_shown_in_pages_at_a_scale_that_fits():
    application()
    classes, labels, none = ClassSpec.parse("a,b"), tuple(map(str, range(128))), np.empty(0)
    small = Description(
        classes,
        None,
        none,
        None,
        None,
        "csp",
        (8, 30),
        ("1",),
        Wanted(("1",), False, None),
        ChannelOptions(),
        none,
        none,
        none,
        (),
    )
    panel = EegPanel(replace(small, channels=labels))
    eeg = RecentEeg(128, SFREQ, SFREQ)
    eeg.push(np.repeat(100 * WAVE, 128, axis=0), 10.0)
    panel.show_eeg(eeg, [], 10.0, "")
    assert panel.view.rows == range(64) and panel.view.row_uv == 500
    panel.page.setCurrentText("8 channels")
    panel.scroll_bar.setValue(1000)
    panel.scale.setCurrentText("20 µV a row")
    assert panel.view.rows == range(120, 128) and panel.view.row_uv == 20
    panel.grab()
