import pylsl

from bci_node.lsl.requests import RequestSender
from tests.support.node import unique_name


def test_a_request_goes_out_only_to_a_listener_and_bears_the_time_of_sending():
    name = unique_name()
    with RequestSender(name) as sender:
        assert not sender.send("pause", timeout=0.05)
        (info,) = pylsl.resolve_byprop("name", f"{name}-requests", timeout=30)
        assert (info.channel_count(), info.channel_format()) == (1, pylsl.cf_string)
        inlet = pylsl.StreamInlet(info, recover=False)
        inlet.open_stream(30)
        before = pylsl.local_clock()
        assert sender.send("choose 3", timeout=30)
        request, stamp = inlet.pull_sample(30)
        assert request == ["choose 3"] and before <= stamp <= pylsl.local_clock()
    assert not sender.connected and not sender.send("resume", timeout=30)


def test_two_senders_are_told_apart():
    name = unique_name()
    with RequestSender(name), RequestSender(name):
        found = pylsl.resolve_byprop("name", f"{name}-requests", minimum=2, timeout=30)
        assert len({info.source_id() for info in found}) == 2
