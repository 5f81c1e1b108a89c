"""Generous limits on what a stream or file may claim, checked before anything is allocated."""

from bci_node.errors import InputError

MAX_COLUMNS = 1024
MAX_SFREQ = 100_000.0
MAX_HEADER_CHARACTERS = 4_000_000


def check_signal(name: str, n_columns: int, sfreq: float) -> None:
    """Refuse a signal that no EEG amplifier sends."""
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"'{name}' has {n_columns} channels, and the limit is {MAX_COLUMNS}. "
            "Send or export only the EEG channels."
        )
    if sfreq <= 0:
        raise InputError(
            f"'{name}' has no regular sampling rate, so it cannot be EEG. "
            "Choose another stream with --stream."
        )
    if not sfreq <= MAX_SFREQ:
        raise InputError(
            f"'{name}' is sampled at {sfreq:g} Hz, and the limit is {MAX_SFREQ:g} Hz. "
            "Choose a lower rate in the amplifier's software."
        )
