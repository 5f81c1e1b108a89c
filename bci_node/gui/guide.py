"""Running a live calibration: in a window if one can open, and otherwise in the terminal."""

import signal
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from typing import Any

from bci_node.awake import display_awake
from bci_node.errors import BciNodeError, InputError
from bci_node.gui.probe import wants_window
from bci_node.guided.amplifier import Amplifier
from bci_node.guided.picker import Picker
from bci_node.guided.plan import Outcome, Plan
from bci_node.guided.screens import Screen, explain, kept, screen_of
from bci_node.guided.session import Session
from bci_node.guided.terminal import Terminal, keyboard
from bci_node.lsl.discovery import find_eeg
from calibration.errors import CalibrationError

_Screens = Callable[[Any], Screen]


def guide(plan: Plan, headless: bool, say: Callable[[str], None]) -> Outcome:
    """Call it on the main thread. Without a model it raises, saying where the trials are."""
    plan.check()
    session = Session(plan)
    stream = conduct(session, screen_of, headless, say)
    if session.saved is None:
        raise _no_model(session)
    if session.n_trials and session.recordings[-1] not in session.fitted_on:
        say(f"The last run is not in the model. {kept(session)}")
    declined = session.attended and not session.start_node
    return Outcome(session.saved, session.fitted_on, stream, session.start_node, declined)


def conduct(session: Session, screens: _Screens, headless: bool, say: Callable[[str], None]) -> str:
    """Show a session until it is over, and close it. Returns the amplifier as --stream names it."""
    try:
        with display_awake(), ExitStack() as streams, closing(session):
            front = _in_window if wants_window(headless, say) else _in_terminal
            return front(session, screens, streams, say)
    except Exception:
        if session.n_trials and session.recordings[-1] not in session.fitted_on:
            say(kept(session))
        raise


def _in_window(
    session: Session, screens: _Screens, streams: ExitStack, say: Callable[[str], None]
) -> str:
    from bci_node.gui.app import application, run_window
    from bci_node.gui.calibration_window import CalibrationWindow
    from bci_node.gui.person_window import display

    application()
    number = session.plan.screen
    theirs = None if number is None else display(number)
    picker = streams.enter_context(closing(Picker(session.plan.stream, session.plan.options)))
    run_window(CalibrationWindow(session, picker, theirs, screens))
    return picker.option_for(picker.amplifier) if picker.amplifier else ""


def _in_terminal(
    session: Session, screens: _Screens, streams: ExitStack, say: Callable[[str], None]
) -> str:
    plan, stream = session.plan, ""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            found = find_eeg(plan.stream)
            stream = plan.stream or found.header.name
            if session.listener:  # A player starts when its EEG is read, so its cues come first.
                session.listener.searched.wait(10)
            session.attach(streams.enter_context(closing(Amplifier(found, plan.options))))
            Terminal(session, say, keyboard(), screens).run()
    finally:
        signal.signal(signal.SIGTERM, before)
    return stream


def _no_model(session: Session) -> BciNodeError:
    error = session.fit.error if session.fit and session.stage == "failed" else None
    heard_markers = session.listener and session.listener.others
    if not (session.n_trials or heard_markers or error or len(session.recordings) > 1):
        return BciNodeError("The calibration was closed before any trial.")
    if error is None:
        return BciNodeError(f"The calibration was closed before the fit. {kept(session)}")
    kind = InputError if isinstance(error, InputError | CalibrationError) else BciNodeError
    failure = kind(
        "\n".join(filter(None, [session.recorder.failure, explain(error), kept(session)]))
    )
    failure.__cause__ = error
    return failure
