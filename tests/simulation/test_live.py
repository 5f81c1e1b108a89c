import pytest

from bci_node.lsl.outlets import open_outlet
from bci_node.simulation.amplifier import SimulationSettings
from bci_node.simulation.catalogue import BRIDGES
from bci_node.simulation.live import LiveAmplifier
from scripts.benchmarks.live_rig import wait_until
from tests.support.readers import marker_reader


def test_the_person_follows_a_calibration_and_cues_itself_again_afterwards():
    with LiveAmplifier(SimulationSettings(channels=2), speed=8) as live:
        cues = open_outlet("bci-node-cues", "Markers", [""], 0, "string", "cues")
        wait_until(lambda: live.following)
        own = marker_reader(f"{live.name}-markers")
        for marker, task in (("trial-start", "rest"), ("feet", "feet"), ("trial-end", "rest")):
            cues.push_sample([marker])
            wait_until(lambda task=task: live.task == task)
        assert own() == []
        del cues
        assert wait_until(own)[0][0] == "trial-start"
        assert not live.following


def test_a_fault_in_the_sending_thread_reaches_its_owner():
    def fail(_):
        raise BrokenPipeError

    with pytest.raises(BrokenPipeError), LiveAmplifier(speed=50, on_change=fail) as live:
        live.wait(30)


def test_simulate_says_how_to_calibrate_on_it(cli):
    status, out, _ = cli("simulate", "--amplifier", "g.USBamp", "--rate", 256, "--seconds", 0.1)
    assert status == 0
    assert '"g.USBamp": 32 channels at 256 Hz' in out
    assert '"g.USBamp-Markers", for --classes left=1,right=2' in out


def test_the_help_names_every_bridge(cli):
    assert set(BRIDGES) <= set(
        cli("simulate", "--help")[1].replace(",", " ").replace(". ", " ").split()
    )


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        (("--amplifier", "toaster"), "brainamp"),
        (("--channels", 0), "from 2 to 256"),
        (("--rate", "nan"), "--rate must be"),
        (("--skill", 2), "--skill must be"),
        (("--seed", -1), "--seed"),
        (("--name", ""), "--name"),
        (("--amplifier", "unicorn", "--channels", 16), "always has 8"),
    ],
)
def test_simulate_refuses_what_it_cannot_send(cli, arguments, says):
    status, _, error = cli("simulate", *arguments, "--seconds", 0)
    assert status == 2
    assert says in error
