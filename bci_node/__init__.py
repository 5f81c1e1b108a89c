"""A real-time motor-imagery brain-computer interface.

The names here are the public Python interface; the modules below them may change. They load on
first use, so that the command line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bci_node.api import calibrate, evaluate, read_recording
    from bci_node.decoding.decoder import Decision, Decoder
    from bci_node.decoding.model_file import load_model, save_model
    from bci_node.errors import InputError
    from bci_node.node_process import run_node

    __version__: str

__all__ = [
    "Decision",
    "Decoder",
    "InputError",
    "calibrate",
    "evaluate",
    "load_model",
    "read_recording",
    "run_node",
    "save_model",
]
_MODULES = {
    "Decision": "decoding.decoder",
    "Decoder": "decoding.decoder",
    "InputError": "errors",
    "load_model": "decoding.model_file",
    "run_node": "node_process",
    "save_model": "decoding.model_file",
}

if not TYPE_CHECKING:  # A type checker would otherwise take any name for one of ours.

    def __getattr__(name):
        if name == "__version__":
            return import_module("importlib.metadata").version("bci-node")
        if name not in __all__:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_MODULES.get(name, 'api')}"), name)

    def __dir__():
        return sorted({*globals(), *__all__, "__version__"})
