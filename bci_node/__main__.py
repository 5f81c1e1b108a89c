"""`bci-node` and `python -m bci_node`."""

import os
import sys


def _leave_out_working_folder() -> None:
    """A user's calibration.py or signal.py there would be imported in place of the real one."""
    real = os.path.realpath  # pathlib would import modules that could be shadowed too.
    try:
        here = real(os.curdir)
    except OSError:  # The folder has been removed.
        return
    if here == real(f"{__file__}/../.."):  # We are run from our own source.
        return
    sys.path[:] = [entry for entry in sys.path if real(entry) != here]
    if inherited := os.environ.get("PYTHONPATH"):  # For our children.
        kept = (entry for entry in inherited.split(os.pathsep) if real(entry) != here)
        os.environ["PYTHONPATH"] = os.pathsep.join(kept)


def main() -> None:
    _leave_out_working_folder()
    from bci_node.cli.main import main

    main()


if __name__ == "__main__":
    main()
