"""Install bci-node in `.venv` and run its demo. Arguments go to `bci-node demo`."""

import signal
import subprocess
import sys

from environment import install

if __name__ == "__main__":
    with subprocess.Popen([install(), "-m", "bci_node", "demo", *sys.argv[1:]]) as demo:
        # Ctrl-C reaches the demo too, which then ends its own processes.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        signal.signal(signal.SIGTERM, lambda *_: demo.terminate())
    sys.exit(demo.returncode)
