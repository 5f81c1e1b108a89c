"""A command as a child process that ends with its parent, however the parent ends.

The parent holds the other end of standard input, and closes it or dies.
"""

import os
import signal
import sys
import threading

from bci_node.cli.main import main


def _leave_with_parent() -> None:
    # On Windows, a read that waits on standard input itself blocks the loading of libraries.
    lifeline = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def wait() -> None:
        os.read(lifeline, 1)
        if sys.argv[1] != "run":
            os._exit(0)
        signal.raise_signal(signal.SIGTERM)  # A node has its recording and its streams to close.

    threading.Thread(target=wait, daemon=True).start()


if __name__ == "__main__":
    _leave_with_parent()
    main()
