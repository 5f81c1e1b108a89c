"""Errors written for the person at the amplifier: each names the cause and the next step."""


class BciNodeError(Exception):
    """Something failed that is not the fault of the input."""

    exit_status = 1


class InputError(BciNodeError):
    """A file, stream or option cannot be used. The message names the cause and the next step."""

    exit_status = 2
