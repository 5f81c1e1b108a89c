"""What each simulated bridge puts on the wire, and what the readers make of it."""

import numpy as np
import pytest

from bci_node.metadata.channels import ChannelOptions
from bci_node.metadata.header import parse_header
from bci_node.metadata.layout import eeg_layout, stream_role
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.read import read_recording
from bci_node.simulation.amplifier import SimulatedAmplifier, SimulationSettings
from bci_node.simulation.catalogue import BRIDGES
from tests.support.wire import headers, record, sent

# The name's beginning, type, format, rate, columns, EEG columns, samples in a chunk.
WIRE = {
    "generic": ("bci-node-simulator", "EEG", "float32", 250, 16, 16, 10),
    "brainamp": ("BrainAmpSeries", "EEG", "float32", 500, 33, 32, 50),
    "brainamp-int16": ("BrainAmpSeries-Dev_", "EEG", "int16", 500, 33, 32, 50),
    "brainamp-1.13": ("BrainAmpSeries-0", "EEG", "float32", 5000, 33, 32, 32),
    "actichamp": ("actiCHamp-", "EEG", "float32", 500, 42, 32, 10),
    "liveamp": ("LiveAmpSN-", "EEG", "float32", 500, 38, 32, 10),
    "rda": ("BrainVision RDA", "EEG", "float32", 1000, 33, 32, 20),
    "gusbamp": ("g.USBamp", "EEG", "float32", 512, 32, 32, 16),
    "gusbamp-old": ("g.USBamp-0", "EEG", "float32", 256, 16, 16, 16),
    "ghiamp": ("g.USBamp-0", "EEG", "float32", 1200, 64, 64, 16),
    "gneedaccess": ("NB-", "EEG", "float32", 250, 40, 32, 8),
    "gneedaccess-usbamp": ("UB-", "EEG", "float32", 512, 17, 15, 16),
    "unicorn": ("UN-", "Data", "float32", 250, 17, 8, 9),
    "unicorn-split": ("UN-", "EEG", "float32", 250, 8, 8, 9),
    "openbci": ("obci_eeg1", "EEG", "float32", 125, 16, 16, 5),
    "openvibe": ("openvibeSignal", "signal", "float32", 512, 16, 16, 32),
}


def simulated(bridge, **settings):
    return SimulatedAmplifier(SimulationSettings(bridge, **settings))


@pytest.mark.parametrize("bridge", BRIDGES)
def test_the_header_is_the_bridges_and_only_eeg_columns_are_taken(bridge):
    amplifier = simulated(bridge)
    found = [parse_header(xml) for xml in headers(amplifier.streams).values()]
    (header,) = [header for header in found if stream_role(header) == "eeg"]
    name, *basics, n_eeg, chunk_size = WIRE[bridge]
    assert header.name.startswith(name)
    assert [header.type, header.format, header.sfreq, header.n_columns] == basics
    layout = eeg_layout(header, ChannelOptions())
    assert layout.columns == tuple(range(n_eeg))
    assert layout.bridge.casefold().replace(".", "").split()[-1] in bridge
    assert len(amplifier.chunk()[-1].rows) == chunk_size


@pytest.mark.parametrize("bridge", BRIDGES)
def test_a_recording_of_it_gives_the_persons_microvolts_and_each_cue_once(bridge, tmp_path):
    small = {"channels": 8}
    recording = read_recording(record(simulated(bridge, **small), tmp_path / "a.xdf", 8))
    twin = simulated(bridge, **small)
    truth, given = twin.subject.read(recording.data.shape[1])
    left_over = (recording.data - truth).std(axis=1)
    assert left_over == pytest.approx(12 / 2**0.5 if bridge == "actichamp" else 0, abs=0.05)
    assert recording.gaps == ()
    assert "simulated person" in recording.notes[0]
    (sample, name), classes = given[1], twin.class_markers
    spec = ClassSpec.parse(",".join(f"{name}={marker}" for name, marker in classes.items()))
    (cue,) = [event for event in recording.events if spec.label_of(event.text) is not None]
    assert spec.names[spec.label_of(cue.text)] == name
    assert cue.onset == pytest.approx(sample / twin.sfreq, abs=0.07)


@pytest.mark.parametrize(
    ("bridge", "markers"),
    [
        ("generic", ["trial-start", "7"]),
        ("brainamp", ["16", "0", "7", "0"]),
        ("rda", ["mk1=S 16", "mk2=S  7"]),
        ("gusbamp-old", ["16", "16", "7", "7"]),
        ("openvibe", [768, 7]),
    ],
)
def test_markers_are_spelt_as_the_bridge_spells_them(bridge, markers):
    amplifier = simulated(bridge, channels=2, classes="left=7,right=8")
    assert sent(amplifier, 4)[amplifier.markers][0][:, 0].tolist() == markers


def test_offsets_and_stamps_are_as_awkward_as_the_real_ones():
    def signal(bridge):
        amplifier = simulated(bridge, channels=8)
        rows, stamps = sent(amplifier, 4)[amplifier.eeg]
        return rows[:, :8], np.diff(stamps)

    assert signal("nautilus")[0].max() < -10_000
    assert signal("brainamp")[1].min() < 0
    assert np.median(signal("unicorn")[1]) < 1e-4


def test_the_person_holds_a_task_for_four_seconds_or_until_an_announced_trial_ends():
    subject = simulated("generic", channels=2, classes="a=S  1,b=2").subject
    subject.cue_itself(False)

    def task_after(seconds, *markers):
        for marker in markers:
            subject.hear(marker)
        subject.read(250 * seconds)
        subject.read(1)
        return subject.task

    assert task_after(3, "1", "beep") == "left"
    assert task_after(2) == "rest"
    assert task_after(10, "trial-start", "OVTK_GDF_Foot") == "feet"
    assert task_after(0, "trial-cancelled") == "rest"
