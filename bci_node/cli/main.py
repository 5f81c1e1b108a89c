"""The `bci-node` program: its commands, and the one place where errors become messages."""

import io
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from bci_node.cli.output import note, say
from bci_node.errors import BciNodeError, InputError
from calibration.errors import CalibrationError

# Each is the function `NAME` of the module `bci_node.cli.NAME`.
COMMANDS = (
    "demo",
    "streams",
    "check",
    "calibrate",
    "practice",
    "undo",
    "run",
    "monitor",
    "tell",
    "forward",
    "evaluate",
    "compare",
    "inspect",
    "export",
    "methods",
    "simulate",
    "replay",
    "doctor",
)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        say(f"bci-node {version('bci-node')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """A real-time motor-imagery brain-computer interface: EEG in over LSL, commands out.

    Start with `bci-node demo`. Add --debug to any command to see the traceback of an error.
    """


class _BareFlags:
    """typer 0.29 would put <bool> after each flag in the help, as if it took a value."""

    def get_params(self, context: Any) -> list[Any]:
        parameters = super().get_params(context)  # type: ignore[misc]
        for parameter in parameters:
            if getattr(parameter, "is_flag", False):
                parameter.metavar = ""
        return parameters


class _Command(_BareFlags, TyperCommand):
    pass


class _Group(_BareFlags, TyperGroup):
    pass


def build_app() -> typer.Typer:
    app = typer.Typer(
        cls=_Group, add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False
    )
    app.callback()(_root)
    for name in COMMANDS:
        app.command(name, cls=_Command)(getattr(import_module(f"bci_node.cli.{name}"), name))
    return app


def _explain(error: Exception) -> tuple[str, int]:
    if isinstance(error, BciNodeError):
        return str(error), error.exit_status
    if isinstance(error, CalibrationError):
        return str(error), InputError.exit_status
    advice = "Run `bci-node doctor`, or repeat the command with --debug for the traceback."
    return f"{type(error).__name__}: {error}\n{advice}", 1


def main(arguments: list[str] | None = None) -> None:
    arguments = sys.argv[1:] if arguments is None else arguments
    for stream in (sys.stdout, sys.stderr):
        # A Windows pipe has a legacy code page, which cannot spell every channel or path.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        build_app()([word for word in arguments if word != "--debug"], prog_name="bci-node")
    except Exception as error:
        if "--debug" in arguments:
            raise
        message, status = _explain(error)
        note(f"Error: {message}")
        sys.exit(status)
