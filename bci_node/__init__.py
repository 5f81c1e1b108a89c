"""A real-time motor-imagery brain-computer interface.

The names here are the public Python interface; the modules below them may change. They load on
first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import Any

_MODULES = {
    "Decision": "decoding.decoder",
    "Decoder": "decoding.decoder",
    "InputError": "errors",
    "load_model": "decoding.model_file",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
