"""The window of a live calibration. The session decides; this shows it and passes on the clicks."""

from collections.abc import Callable
from typing import Any

from pylsl import local_clock
from pyqtgraph.Qt import QtCore, QtGui, QtWidgets

from bci_node.gui.app import application, fit_to_screen
from bci_node.gui.cue_view import CueView, task_list
from bci_node.gui.electrodes import ElectrodePanel
from bci_node.gui.monitor.feed import ShownCue
from bci_node.gui.person_window import PersonWindow
from bci_node.gui.result import ResultPanel
from bci_node.gui.run_panel import RunPanel
from bci_node.gui.streams import StreamPanel
from bci_node.gui.theme import button, label, scrolling
from bci_node.guided.picker import Picker
from bci_node.guided.screens import Action, Screen, cue_words, for_person, screen_of
from bci_node.guided.session import Session

_CUE_TICK_MS, _IDLE_TICK_MS = 10, 50
_WATCH_MS = 60
_Key = QtCore.Qt.Key


class CalibrationWindow(QtWidgets.QWidget):
    """Given the person's `display`, it puts the cues there and is itself the operator's view."""

    def __init__(
        self,
        session: Session,
        picker: Picker,
        display: QtGui.QScreen | None = None,
        screens: Callable[[Any], Screen] = screen_of,
    ) -> None:
        super().__init__()
        self.setWindowTitle(f"bci-node: {'practice' if session.plan.model else 'calibration'}")
        self._screen_of = screens
        self._session, self._picker = session, picker
        self._actions: tuple[Action, ...] = ()
        self._drawn: object = None
        self._bad_before: set[str] = set()
        self._result_of: object = None
        self._watched = QtCore.QElapsedTimer()
        self._watched.start()
        self.title, self.text = label(role="title"), label(role="large")
        self.text.setTextInteractionFlags(QtCore.Qt.TextInteractionFlag.TextSelectableByMouse)
        self.text.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)
        self.status, self.notice = label(role="muted"), label(session.plan.notice, "muted")
        self.progress = QtWidgets.QProgressBar(textVisible=False, maximum=1000)
        self.progress.setProperty("role", "quiet")
        self.streams, self.cue = StreamPanel(picker), CueView(session.plan.cue_names)
        self.person = PersonWindow(session.plan, self) if display else None
        self.pages: dict[str, QtWidgets.QWidget] = {}
        self._stack = QtWidgets.QStackedLayout()
        self._add_page("pick", self.streams)
        if self.person:  # A small copy of what the person sees.
            self.cue.setFixedSize(QtCore.QSize(12, 6) * self.fontMetrics().height())
        else:
            self._add_page("cue", self.cue)
        self._add_page("instructions", task_list(session.plan))
        self._add_page("message", QtWidgets.QWidget())
        self.buttons = [button("", lambda i=i: self._press(i)) for i in range(4)]  # type: ignore[misc]
        self._lay_out()
        fit_to_screen(self)
        if display:
            self._share_displays(display)
        if session.plan.full_screen:
            self._toggle_full_screen()
        self._timer = QtCore.QTimer(self, timerType=QtCore.Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._tick)
        self._timer.start(0)

    def _share_displays(self, display: QtGui.QScreen) -> None:
        assert self.person
        own = next((s for s in application().screens() if s is not display), display)
        self.create()
        self.windowHandle().setScreen(own)
        fit_to_screen(self, screen=own)
        self.move(own.availableGeometry().topLeft())
        self.person.fill(display)
        application().screenRemoved.connect(self._lose_display)

    def _lose_display(self) -> None:
        """Qt moves the person's window to a display that remains, where it would hide this one."""
        self._session.pause()
        if self.person:
            self.person.showNormal()
            self.person.resize(self.size() / 2)

    def _lay_out(self) -> None:
        footer = QtWidgets.QHBoxLayout()
        footer.setSpacing(10)
        footer.addWidget(self.status, 1)
        self.full_screen = button("Full screen (F11)", self._toggle_full_screen)
        for widget in (self.full_screen, *reversed(self.buttons)):
            widget.setFocusPolicy(QtCore.Qt.FocusPolicy.NoFocus)  # Space belongs to the window.
            footer.addWidget(widget)
        layout = QtWidgets.QVBoxLayout(self)
        layout.setContentsMargins(24, 16, 24, 16)
        layout.setSpacing(10)
        words, header = QtWidgets.QVBoxLayout(), QtWidgets.QHBoxLayout()
        for widget in (self.notice, self.title, self.text):
            words.addWidget(widget)
        header.addLayout(words, 1)
        if self.person:
            words.addStretch()
            header.addWidget(self.cue)
        layout.addLayout(header)
        self.notice.setVisible(bool(self.notice.text()))
        layout.addLayout(self._stack, 1)
        layout.addWidget(self.progress)
        layout.addLayout(footer)

    def keyPressEvent(self, event: QtGui.QKeyEvent) -> None:
        if event.isAutoRepeat():
            return
        if event.key() in (_Key.Key_Space, _Key.Key_Return, _Key.Key_Enter):
            if self._actions and not self._actions[0].key:
                self._press(0)
        elif event.key() == _Key.Key_F11:
            self._toggle_full_screen()
        elif event.key() == _Key.Key_Escape:
            self._session.pause()
            if self.isFullScreen():
                self._toggle_full_screen()

    def closeEvent(self, event: QtCore.QEvent) -> None:
        self._timer.stop()
        if self.person:
            self.person.hide()

    def _toggle_full_screen(self) -> None:
        self.setWindowState(self.windowState() ^ QtCore.Qt.WindowState.WindowFullScreen)

    def _press(self, index: int) -> None:
        if index < len(self._actions):
            self._actions[index].do()
            self._tick()

    def _tick(self) -> None:
        session = self._session
        if session.stage == "pick" and (amplifier := self._picker.amplifier):
            session.attach(amplifier)
            self._add_page("electrodes", ElectrodePanel(amplifier, session.plan.settings.montage))
            if self.person:
                self._add_page("run", panel := RunPanel(amplifier, session.plan.settings.montage))
                session.on_samples = panel.hear
        cued_in = self.person or self
        if cued_in.isMinimized():  # Nobody would see the cues.
            session.pause()
        session.tick()
        screen = self._screen_of(session)
        self._show(screen)
        if is_new := session.step is not self._drawn:
            # Qt would paint some time later, and the marker must carry the time of the painting.
            self._drawn = session.step
            cued_in.layout().activate()
            cued_in.repaint()
        session.drawn()
        if "run" in self.pages:  # After the marker, which must not wait for the traces.
            self._show_run(is_new)
        self._timer.setInterval(_CUE_TICK_MS if screen.kind == "cue" else _IDLE_TICK_MS)
        if session.start_node:
            self.close()

    def _show(self, screen: Screen) -> None:
        status, actions, paragraphs = screen.status, screen.actions, screen.paragraphs
        page, title = str(screen.kind), screen.title
        if self.person:
            self.person.show_screen(for_person(self._session, screen))
            self.cue.setVisible(page == "cue")
            paragraphs += screen.figures
            if page == "cue" and (step := self._session.step):
                page = "run"
                title = "Warm-up" if step.warm_up else f"Run {step.run + 1}"
        if screen.kind == "pick":
            self.streams.refresh()
            if self.streams.selected:
                actions = (Action("Use this stream", "", self.streams.choose),)
        elif screen.kind == "electrodes":
            self.pages["electrodes"].refresh()
            self._bad_before = self._bad_electrodes()
        elif screen.kind == "cue":
            self._show_cue()
            if bad := sorted(self._bad_electrodes() - self._bad_before):
                status += f". Bad now: {', '.join(bad[:6])}"
        elif screen.kind == "result":
            actions += self._show_result(paragraphs)
            paragraphs = ()
        gap = "\n" if page in ("electrodes", "run") else "\n\n"
        for widget, text in ((self.title, title), (self.text, gap.join(paragraphs))):
            widget.setText(text)
            widget.setVisible(bool(text))
        self.status.setText(status)
        self.progress.setVisible(screen.progress is not None)
        self.progress.setValue(round(1000 * (screen.progress or 0)))
        self._stack.setCurrentWidget(self.pages[page])
        self.full_screen.setVisible(page != "cue")
        self._offer(actions, quietly=page == "cue")

    def _offer(self, actions: tuple[Action, ...], quietly: bool) -> None:
        self._actions = actions
        for index, widget in enumerate(self.buttons):
            widget.setVisible(index < len(actions))
            if index < len(actions):
                is_main = not actions[index].key
                widget.setText(actions[index].label + (" (Space)" if is_main else ""))
                role = "quiet" if quietly else "primary" if is_main else ""
                if widget.property("role") != role:
                    widget.setProperty("role", role)
                    widget.setStyleSheet(" ")  # Makes Qt look at the role again.

    def _show_run(self, is_new_step: bool) -> None:
        panel, step = self.pages["run"], self._session.step
        if is_new_step and step and step.phase == "cue" and step.label is not None:
            name = self._session.plan.cue_names[step.label]
            panel.cues.append(ShownCue(time=local_clock(), text=name, label=step.label))
        if self._watched.elapsed() > _WATCH_MS:
            self._watched.restart()
            panel.refresh()

    def _show_cue(self) -> None:
        step, feedback = self._session.step, self._session.feedback
        assert step
        share = feedback.bar(step) if feedback else None
        for view in filter(None, (self.cue, self.person and self.person.cue)):
            view.show_step(step.phase, step.label, share, cue_words(self._session))

    def _show_result(self, remarks: tuple[str, ...]) -> tuple[Action, ...]:
        saved = self._session.saved
        assert saved
        if saved is not self._result_of:
            self._result_of = saved
            self._add_page("result", scrolling(ResultPanel(saved.calibration, remarks)))
        if saved.report_path is None:
            return ()
        url = QtCore.QUrl.fromLocalFile(str(saved.report_path.resolve()))
        return (Action("Open the report", "o", lambda: QtGui.QDesktopServices.openUrl(url)),)

    def _bad_electrodes(self) -> set[str]:
        return {e.label for e in self._session.amplifier.electrodes if e.grade == "bad"}

    def _add_page(self, kind: str, page: QtWidgets.QWidget) -> None:
        if old := self.pages.get(kind):
            old.deleteLater()
        # A page that is not shown must not hold the window open to its own size.
        page.setSizePolicy(*[QtWidgets.QSizePolicy.Policy.Ignored] * 2)
        self.pages[kind] = page
        self._stack.addWidget(page)
