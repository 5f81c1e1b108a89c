"""A sender that is not ours, playing a real recording."""

import numpy as np
import pytest

from bci_node.decoding.decoder import Decoder
from bci_node.metadata.markers import ClassSpec
from bci_node.recordings.read import read_recording
from bci_node.training.fitting.fit import fit_model
from bci_node.training.settings import FitSettings
from scripts.benchmarks.live_rig import running, wait_until
from tests.support.readers import connect, marker_reader
from tests.support.wire import decoding

# In volts, as MNE has them, with the channels backwards and at twice the file's rate.
PLAY = """
import sys, time
import mne
from mne_lsl.player import PlayerLSL
raw = mne.io.read_raw(sys.argv[1], preload=True)
player = PlayerLSL(raw.reorder_channels(raw.ch_names[::-1]).resample(320)).start()
time.sleep(170)
"""


def test_a_model_from_files_decodes_playerlsl_as_it_decodes_the_file(data_folder):
    paths = [data_folder / f"physionet/S001R{run:02}.edf" for run in (4, 8, 12)]
    with running("-c", PLAY, paths[2]):
        *earlier, played = map(read_recording, paths)
        model = fit_model(earlier, ClassSpec.parse("left=T1,right=T2"), FitSettings("csp")).model
        rows = [played.labels.index(label) for label in model.channels]
        offline = Decoder(model, 160, adapt=False).decode(played.data[rows])
        annotations, markers = marker_reader("MNE-LSL-Player-annotations"), []
        with decoding(model, None, adapt=False) as updates:
            chunk = connect(None).pull(60, at_least=2)
            wait_until(lambda: markers.extend(annotations()) or markers)
            wait_until(lambda: len(updates) > 100, 60)

    # Every second sample is one of the file's, which tells when the file began.
    misfits = [np.abs(played.data - chunk.eeg[::-1, [i]]).mean(axis=0) for i in (0, 1)]
    i, column = np.unravel_index(np.argmin(misfits), np.shape(misfits))
    assert misfits[i][column] < 1
    began = chunk.stamps[i] - column / 160
    text, stamp = markers[0]
    assert min(abs(began + e.onset - stamp) for e in played.events if e.text == text) < 0.05
    times, left = np.array([(d.index / 160, d.probabilities[0]) for d in offline]).T
    heard = np.array([update.probabilities[0] for update in updates])
    expected = np.interp([update.stamp - began for update in updates], times, left)
    assert np.median(np.abs(heard - expected)) == pytest.approx(0, abs=0.03)
    assert np.corrcoef(heard, expected)[0, 1] > 0.9
