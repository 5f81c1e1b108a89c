import json

from bci_node.simulation.amplifier import SimulationSettings
from bci_node.simulation.live import LiveAmplifier
from scripts.benchmarks.live_rig import FaultyAmplifier


def test_json_grades_the_eeg_columns_and_no_others(cli):
    with LiveAmplifier(SimulationSettings("unicorn", "unicorn"), speed=5):
        labels = "Fz,C3,Cz,C4,Pz,PO7,Oz,PO8"
        status, output, _ = cli("check", "--json", "--stream", "unicorn", "--labels", labels)
    document = json.loads(output)
    assert (status, document["stream"], document["sfreq"]) == (0, "unicorn", 250)
    assert [channel["label"] for channel in document["channels"]] == labels.split(",")
    assert "bad" not in {channel["grade"] for channel in document["channels"]}


def test_the_terminal_says_what_is_wrong_and_what_to_do(cli):
    with FaultyAmplifier("amp\N{DEGREE SIGN}[red]", ("C3", "Cz", "C4"), 250) as sender:
        sender.spoilt[1] = 187_500.0
        status, output, _ = cli("check", "--headless", "--stream", "serial-1")
    assert status == 0 and "[red]: 3 channels at 250 Hz" in output
    assert "Cz (clipping): It has no contact." in output


def test_two_amplifiers_are_listed_and_neither_is_guessed(cli):
    with FaultyAmplifier("one", ("C3", "C4"), 250), FaultyAmplifier("two", ("C3", "C4"), 250):
        status, output, error = cli("check", "--json")
    assert (status, output) == (2, "") and '"one"' in error and '"two"' in error


def test_a_misstated_rate_is_named_beside_the_true_one(cli):
    with FaultyAmplifier("slow", ("C3", "C4"), 125, stated_sfreq=250):
        document = json.loads(cli("check", "--json", "--stream", "slow")[1])
    assert (document["sfreq"], document["stated_sfreq"]) == (125, 250)
    assert "states 250 Hz, but sends 125 Hz" in document["warnings"][0]
