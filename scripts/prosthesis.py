"""Drive a device from the node on this computer: python scripts/prosthesis.py [NODE_NAME]"""

import signal
import socket
import sys

import pylsl

MAX_AGE_SECONDS = 1.0  # Silence for this long, or a decision this old, stops the device.


def drive(action: str) -> None:
    print(action, flush=True)  # Your motor commands go here.


# Naming the host keeps out the next booth's node, which has somebody else's brain on it.
wanted = (sys.argv[1] if sys.argv[1:] else "bci-node") + "-control", socket.gethostname()
found = [info for info in pylsl.resolve_streams(2.0) if (info.name(), info.hostname()) == wanted]
if len(found) != 1:
    sys.exit(f"Found {len(found)} streams named {wanted[0]}. Start exactly one `bci-node run`.")
inlet = pylsl.StreamInlet(found[0], max_buflen=1, recover=False)  # A new node may have new classes.
classes = inlet.info(5.0).get_channel_labels()[:-2]
signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that this too ends with a stop.
try:
    inlet.open_stream(5.0)
    drive(action := "stop")
    while True:
        sample, stamp = inlet.pull_sample(timeout=MAX_AGE_SECONDS)
        fresh = sample and pylsl.local_clock() - stamp < MAX_AGE_SECONDS
        command, ok = sample[-2:] if fresh else (0, 0)
        new = "stop" if not ok else f"move {classes[int(command) - 1]}" if command else action
        if new != action or (ok and command):  # In paced use, the same choice may come twice.
            drive(action := new)
except (KeyboardInterrupt, pylsl.util.LostError):
    pass
finally:
    drive("stop")
