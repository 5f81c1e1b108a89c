"""Generous limits on what a stream or file may claim, checked before anything is allocated."""

from bci_node.errors import InputError

MAX_COLUMNS = 1024
MAX_SFREQ = 100_000.0
MAX_HEADER_CHARACTERS = 4_000_000
MAX_VALUES = 2_000_000_000


def check_signal(name: str, n_columns: int, sfreq: float) -> None:
    """Refuse a signal that no EEG amplifier sends."""
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"'{name}' has {n_columns} channels, and the limit is {MAX_COLUMNS}. "
            "Send or export only the EEG channels."
        )
    if sfreq < 1:
        raise InputError(
            f"'{name}' has no regular sampling rate, so it cannot be EEG. "
            "Choose another stream with --stream."
        )
    if not sfreq <= MAX_SFREQ:
        raise InputError(
            f"'{name}' is sampled at {sfreq:g} Hz, and the limit is {MAX_SFREQ:g} Hz. "
            "Choose a lower rate in the amplifier's software."
        )


def check_length(name: str, n_channels: int, n_times: int) -> None:
    """Refuse a recording that is empty, or too large to hold in memory."""
    if n_times == 0:
        raise InputError(
            f"'{name}' holds no samples. Check that the amplifier was sending, and record again."
        )
    if n_channels * n_times > MAX_VALUES:
        raise InputError(
            f"'{name}' holds {n_times} samples of {n_channels} channels, and the limit is "
            f"{MAX_VALUES:,} values. Use fewer with --channels, or split the file."
        )
