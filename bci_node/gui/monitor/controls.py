"""Steering the node: pause, mode and sensitivity. They show what its status says is in force."""

import time
from typing import Any

import numpy as np
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node import palette
from bci_node.decoding.trade_off import FALSE_RATES
from bci_node.gui.monitor.description import Description
from bci_node.gui.monitor.parts import shrinkable
from bci_node.gui.theme import button, label
from bci_node.lsl.node_client import NodeOutput
from bci_node.lsl.requests import RequestSender

_ANSWER_SECONDS = 3.0
_NOT_TAKEN = "The node did not take that. On another computer it needs --network --remote-control."
_STYLE_SHEET = f"""
QPushButton:checked {{ background: {palette.LINE}; border-color: {palette.TEXT}; }}
QPushButton#pause {{ font-size: 15pt; font-weight: bold; border-width: 2px; padding: 0.2em; }}
QPushButton#pause:enabled {{ border-color: {palette.ACCENT}; }}
QSlider::groove {{ background: {palette.LINE}; height: 4px; }}
QSlider::handle {{ background: {palette.ACCENT}; width: 14px; margin: -7px 0; border-radius: 4px; }}
QSlider::handle:disabled {{ background: {palette.LINE}; }}
QLabel:disabled {{ color: {palette.LINE}; }}
"""


class Controls(QtWidgets.QWidget):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.setStyleSheet(_STYLE_SHEET)
        self.model: Description | None = None
        self._sender = RequestSender(name)
        self._status: dict[str, Any] = {}
        self._unsent: list[str] = []
        self._waiting_since: float | None = None
        self._is_sliding = False
        self._problem = ""

        self.pause = button("Pause (Space)", self._toggle_pause)
        self.pause.setObjectName("pause")
        self.pause.setMinimumWidth(self.pause.fontMetrics().horizontalAdvance("M" * 14))
        self.modes = {
            mode: button(mode.capitalize(), lambda mode=mode: self._ask(mode))  # type: ignore[misc]
            for mode in ("self-paced", "paced")
        }
        self.choose = button("Choose now", lambda: self._ask("choose"))
        self.sensitivity = QtWidgets.QSlider(QtCore.Qt.Orientation.Horizontal)
        self.sensitivity.setRange(0, len(FALSE_RATES) - 1)
        self.sensitivity.setPageStep(1)
        self.sensitivity.setTracking(False)  # Only where a drag ends is sent.
        self.sensitivity.setFixedWidth(130)
        self.sensitivity.valueChanged.connect(lambda k: self._ask(f"false-rate {FALSE_RATES[k]:g}"))
        self.expected = shrinkable(label())
        self._caption = label("Sensitivity", wrap=False)
        space = QtGui.QShortcut(QtGui.QKeySequence("Space"), self)
        space.setAutoRepeat(False)
        space.activated.connect(self._toggle_pause)

        layout = QtWidgets.QHBoxLayout(self)
        layout.setContentsMargins(10, 6, 10, 0)
        layout.setSpacing(6)
        for group in ([self.pause], [*self.modes.values(), self.choose]):
            for widget in group:
                widget.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
                widget.setCheckable(widget in self.modes.values())
                layout.addWidget(widget)
            layout.addSpacing(8)
        layout.addWidget(self._caption)
        layout.addWidget(self.sensitivity)
        layout.addSpacing(6)
        layout.addWidget(self.expected, 1)
        self.setFixedHeight(self.pause.sizeHint().height() + 14)

    def refresh(self, output: NodeOutput, status: dict[str, Any]) -> None:
        """`status` is empty while there is no node."""
        self._status = status
        self._follow_request(output)
        self.setEnabled("mode" in status)
        paused, paced = bool(status.get("paused")), status.get("mode") == "paced"
        if (text := "Resume (Space)" if paused else "Pause (Space)") != self.pause.text():
            self.pause.setText(text)
            lit = f"background: {palette.ACCENT}; color: {palette.BACKGROUND};"
            self.pause.setStyleSheet(lit if paused else "")
        for mode, widget in self.modes.items():
            widget.setChecked(mode == status.get("mode"))
        self.choose.setVisible(paced)
        self.choose.setEnabled(paced and not paused)
        for part in (self._caption, self.sensitivity):
            part.setVisible(not paced)
            part.setEnabled(bool(self.model and self.model.trade_off))
        slider, rate = self.sensitivity, status.get("false_rate")
        if slider.isSliderDown() or (self._is_sliding and self._waiting_since is not None):
            rate = FALSE_RATES[slider.sliderPosition()]
        elif rate:
            with QtCore.QSignalBlocker(slider):
                slider.setValue(int(np.abs(np.log(np.divide(FALSE_RATES, rate))).argmin()))
        self.expected.setText(self._problem or self._expectation(paced, rate))

    def release(self) -> None:
        self._sender.close()

    def _toggle_pause(self) -> None:
        self._ask("resume" if self._status.get("paused") else "pause")

    def _ask(self, request: str) -> None:
        self._unsent.append(request)
        self._waiting_since, self._problem = time.monotonic(), ""
        self._is_sliding = request.startswith("false-rate")
        self._send()

    def _send(self) -> None:
        """A node takes a second or two to find a new monitor."""
        while self._unsent and self._sender.send(self._unsent[0]):
            del self._unsent[0]

    def _follow_request(self, output: NodeOutput) -> None:
        if self._waiting_since is None:
            return
        stamps = [(status.get("request") or {}).get("stamp") for status in output.statuses]
        if self._sender.stamp in stamps and not self._unsent:
            self._waiting_since = None
        elif time.monotonic() - self._waiting_since > _ANSWER_SECONDS:
            self._unsent, self._waiting_since, self._problem = [], None, _NOT_TAKEN
        else:
            self._send()

    def _expectation(self, paced: bool, rate: float | None) -> str:
        model, request = self.model, self._status.get("request") or {}
        if model is None or "mode" not in self._status:
            return ""
        if paced:
            now = {
                "choosing": "Choosing…",
                "chosen": f"Chosen: {request.get('choice')}.",
                "unanswered": f"No choice. {request.get('reason')}",
            }.get(request.get("outcome", ""), "A command comes only when a choice is asked for.")
            if model.paced_accuracy is None:
                return now
            return f"Expect {100 * model.paced_accuracy:.0f} % of choices right.\n{now}"
        if model.trade_off is None:
            return "This model is too old to hold other sensitivities. Calibrate it again."
        if not rate:
            return "A threshold was set outright. Move the slider to go by the calibration."
        rates = model.trade_off.false_rates
        right, wrong = model.trade_off.outcomes_at(min(max(rate, rates[0]), rates[-1]))
        at_rest = f"False commands at rest: {rate:g} a minute"
        if model.trade_off.counted[0] is None:
            at_rest = f"Set for {rate:g} false a minute (untried at rest)"
        return f"{at_rest}.\nAttempts: {100 * right:.0f} % correct, {100 * wrong:.0f} % wrong."
