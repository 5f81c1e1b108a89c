"""The monitor's frame rate and cost, on a simulated amplifier and a node in other processes.

The peer is the usual way to show EEG in pyqtgraph: a curve for each channel, set anew for every
frame. It draws the traces only, in a window the size of the monitor's. Needs a display.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyqtgraph as pg
from pyqtgraph.Qt import QtCore, QtWidgets

from bci_node.gui.app import application
from bci_node.gui.monitor.recent_eeg import SHOWN_SECONDS
from bci_node.gui.monitor.window import MonitorWindow
from bci_node.gui.probe import qt_problem
from bci_node.lsl.settings import configure
from bci_node.simulation.head import cap
from bci_node.simulation.person import Person
from scripts.benchmarks.live_rig import running, save_simulated_model

NAME = "bci-node-benchmark"


class PaintClock(QtCore.QObject):
    """Notes when a widget is painted."""

    def __init__(self, widget: QtWidgets.QWidget) -> None:
        super().__init__()
        self.times: list[float] = []
        widget.installEventFilter(self)

    def eventFilter(self, watched: QtCore.QObject, event: QtCore.QEvent) -> bool:
        if event.type() == QtCore.QEvent.Type.Paint:
            self.times.append(time.perf_counter())
        return False


def spin(seconds: float) -> None:
    loop = QtCore.QEventLoop()
    QtCore.QTimer.singleShot(round(1000 * seconds), loop.quit)
    loop.exec()


def measure(title: str, widget: QtWidgets.QWidget, seconds: float) -> None:
    clock, cpu_before = PaintClock(widget), time.process_time()
    spin(seconds)
    cpu, steps = time.process_time() - cpu_before, np.diff(clock.times)
    print(
        f"{title:8}{1 / steps.mean():6.1f} frames/s{1000 * np.quantile(steps, 0.99):6.0f} ms p99"
        f"{1000 * cpu / len(steps):7.1f} ms CPU a frame{100 * cpu / seconds:5.0f} % of a core"
    )


def measure_monitor(model: Path, n_channels: int, sfreq: float, seconds: float) -> QtCore.QSize:
    size = ("--channels", n_channels, "--rate", sfreq)
    with (
        running("-m", "bci_node", "simulate", "--name", f"{NAME}-eeg", *size),
        running("-m", "bci_node", "run", model, "--name", NAME, "--stream", f"{NAME}-eeg"),
    ):
        window, deadline = MonitorWindow(NAME), time.monotonic() + 60
        window.show()
        while not (window.dashboard and window.dashboard.feed.eeg):
            if time.monotonic() > deadline:
                sys.exit(f"No EEG reached the monitor. {window.banner.reason.text()}")
            spin(0.2)
        window.dashboard.eeg.page.setCurrentIndex(0)
        spin(SHOWN_SECONDS)  # Only a full screen of signal counts.
        ratio = window.devicePixelRatioF()
        print(
            f"{n_channels} channels at {sfreq:g} Hz, in "
            f"{window.width() * ratio:.0f} x {window.height() * ratio:.0f} pixels"
        )
        measure("monitor", window.dashboard.eeg.view, seconds)
        window.close()
    return window.size()


def measure_peer(size: QtCore.QSize, n_channels: int, sfreq: float, seconds: float) -> None:
    n_times = round(SHOWN_SECONDS * sfreq)
    signal = Person(cap(n_channels), sfreq).read(2 * n_times)
    signal += 100 * np.arange(n_channels)[:, None]
    plot = pg.PlotWidget()
    plot.setDownsampling(auto=True, mode="peak")
    plot.setRange(xRange=(0, n_times), yRange=(-100, 100 * n_channels))
    curves = [plot.plot(skipFiniteCheck=True) for _ in signal]

    def frame() -> None:
        start = round(time.perf_counter() * sfreq) % n_times
        for curve, row in zip(curves, signal, strict=True):
            curve.setData(row[start : start + n_times])
        plot.viewport().repaint()

    timer = QtCore.QTimer(timeout=frame)
    timer.start(30)
    plot.resize(size)
    plot.show()
    measure("peer", plot.viewport(), seconds / 2)
    timer.stop()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--channels", type=int, default=64)
    parser.add_argument("--rate", type=float, default=1000.0)
    parser.add_argument("--seconds", type=float, default=20.0)
    options = parser.parse_args()
    if problem := qt_problem():
        sys.exit(problem)
    configure(private=True)
    application().setQuitOnLastWindowClosed(False)
    with tempfile.TemporaryDirectory() as folder:
        model = save_simulated_model(Path(folder, "model.bci"), options.channels, options.rate)
        size = measure_monitor(model, options.channels, options.rate, options.seconds)
    measure_peer(size, options.channels, options.rate, options.seconds)


if __name__ == "__main__":
    main()
