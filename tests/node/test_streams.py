"""What a plain pylsl consumer finds on the node's four streams."""

import json
import socket

import numpy as np
import pytest

from bci_node.lsl.node_client import NodeClient
from scripts.benchmarks.live_rig import running, wait_until
from tests.support.node import LABELS, model_file, run_node


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return model_file(tmp_path_factory.mktemp("streams"))


@pytest.fixture(scope="module")
def node(model):
    with run_node(model) as node, node.amplifier() as node.eeg:
        node.wait_for_command()
        yield node


def test_the_four_streams_are_as_documented(node):
    described = [
        (
            info.name().removeprefix(node.name),
            info.type(),
            info.nominal_srate(),
            info.channel_format(),
            info.get_channel_labels(),
        )
        for info in node.consumer.infos
    ]
    float32, string = 1, 3
    assert described == [
        ("", "MentalState", 25, float32, ["left", "right"]),
        ("-control", "Control", 25, float32, ["left", "right", "command", "ok"]),
        ("-commands", "Markers", 0, string, ["command"]),
        ("-status", "Status", 0, string, ["status"]),
    ]
    for info in node.consumer.infos:
        assert info.source_id() == f"bci-node/{socket.gethostname()}/{info.name()}"


def test_a_command_is_on_both_its_streams_with_one_stamp_and_enough_evidence(node):
    name, stamp, _ = node.consumer.commands[0]
    (row,) = node.control(stamp - 1e-7, stamp + 1e-7)
    k = ("left", "right").index(name)
    threshold = json.loads(node.consumer.infos[3].desc().child_value("model"))["thresholds"][k]
    assert row[2:].tolist() == [k + 1, 1] and row[k] >= threshold - 1e-6


def test_a_decision_bears_the_stamp_of_its_newest_sample(node):
    stamps = np.array([stamp for row, stamp, _ in list(node.consumer.control) if row[-1]])
    chunks = (stamps - node.eeg.tasks[0][1]) / 0.04
    np.testing.assert_allclose(chunks, chunks.round(), atol=1e-3)


def test_the_status_comes_unprompted_and_has_its_documented_fields(node):
    node.consumer.wait_for("decoding")
    status = node.consumer.wait_for("decoding")
    assert set(status) == {
        *("paused", "mode", "false_rate", "thresholds", "request"),
        *("state", "reason", "warnings", "source", "delay_ms", "gaps", "stalls"),
        *("connections", "commands", "dropped_channels", "uptime_seconds", "model"),
    }
    assert status["source"]["sfreq"] == 250 and status["commands"] >= 1


def test_a_second_node_of_the_same_name_refuses_to_start_and_the_first_goes_on(node, model):
    command = ("-m", "bci_node", "run", model, "--name", node.name, "--stream", f"{node.name}-eeg")
    with running(*command, stderr=-1) as twin:
        assert "already running on this computer" in twin.communicate(timeout=60)[1]
    assert twin.returncode == 2
    node.wait_for_decoding()


def test_the_client_hears_a_node_and_finds_it_again_after_a_restart(model):
    command = ("-m", "bci_node", "run", model, "--name", "restarting", "--stream", "none")
    with NodeClient("restarting") as client:
        for connections in (1, 2):
            with running(*command):
                heard = wait_until(lambda: (heard := client.poll()) and client.connected and heard)
                assert client.status == [{}, *heard.statuses][-1], "the last node's status"
                wait_until(lambda: len(client.poll().control) and client.status)
                assert client.connections == connections
                assert client.model["channels"] == list(LABELS)
            wait_until(lambda: client.poll() and not client.connected)
