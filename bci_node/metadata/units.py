"""Units of voltage, as bridges, files and people spell them."""

import math
import re

from bci_node.errors import InputError

_PREFIXES_UV = {
    "": 1e6,
    "m": 1e3,
    "milli": 1e3,
    "u": 1.0,
    "μ": 1.0,
    "mu": 1.0,
    "micro": 1.0,
    "n": 1e-3,
    "nano": 1e-3,
}
_POWERS_UV = {"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3}


def _named_unit(text: str) -> float | None:
    # casefold turns the micro sign into the Greek letter.
    match = re.fullmatch(r"(.*?)[ _-]?v(?:olts?)?", text.strip().casefold()[:20])
    return _PREFIXES_UV.get(match[1]) if match else None


def stated_unit(text: str) -> float | None:
    """Microvolts per unit for a channel's metadata. MNE-LSL gives a power of ten of volts."""
    return _named_unit(text) or _POWERS_UV.get(text.strip())


def positive_number(text: str) -> float | None:
    """A usable scale factor, with a decimal point or comma."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    return value if math.isfinite(value) and 1e-12 <= value <= 1e12 else None


def parse_unit(text: str) -> float:
    """Microvolts per unit for `--unit`."""
    factor = _named_unit(text) or positive_number(text)
    if factor is None:
        raise InputError(
            f"--unit '{text}' is not a unit. Give V, mV, uV, nV, or microvolts per count."
        )
    return factor


def rescaled_note(factor: float, unit_known: bool) -> str:
    cause = "The stated unit does not fit the signal" if unit_known else "No unit is stated"
    return f"{cause}, so it was multiplied by {factor:g}. --unit overrides this."
