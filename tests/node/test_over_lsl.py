"""The faults that need real processes and real LSL. Their logic is tested on a scripted clock."""

import time

import psutil
from pylsl import local_clock

from scripts.benchmarks.live_rig import running
from tests.support.node import model_file, run_node

READER = """
import pylsl, sys, time
names = [sys.argv[1] + suffix for suffix in ('', '-control', '-status')]
inlets = [pylsl.StreamInlet(pylsl.resolve_byprop('name', n)[0], 1) for n in names]
[inlet.open_stream() for inlet in inlets]
print(flush=True), time.sleep(100)
"""


def test_it_outlives_a_late_amplifier_a_kill_a_stuck_consumer_and_a_suspension(tmp_path):
    with run_node(model_file(tmp_path)) as node:
        node.consumer.wait_for("waiting", "found yet")
        node.assert_said_no_command(0, local_clock())
        with running("-m", "bci_node", "simulate", "--name", f"{node.name}-eeg"):
            assert node.consumer.wait_for("decoding")["source"]["simulated"]
            source_id = node.consumer.status["source"]["source_id"]
        node.consumer.wait_for("waiting", "was lost")

        with node.amplifier(source_id=source_id), running("-c", READER, node.name, stdout=-1) as it:
            it.stdout.readline()
            psutil.Process(it.pid).suspend()
            node.wait_for_command()

            process = psutil.Process(node.process.pid)
            process = (process.children() or [process])[0]  # past the launcher on Windows
            process.suspend()
            start = local_clock()
            time.sleep(2)
            end = local_clock()
            process.resume()
            node.wait_for_decoding()
            fresh = next(
                stamp for row, stamp, _ in node.consumer.control if stamp > end and row[-1]
            )
            assert fresh > end + 0.5
            node.assert_said_no_command(start + 0.05, fresh)
        assert node.consumer.status["connections"] == 2
        node.assert_kept_the_contract()
