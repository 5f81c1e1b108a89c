import errno
import io
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import pyxdf

from bci_node.errors import InputError
from bci_node.recordings.read import read_recording
from bci_node.recordings.xdf_writer import XdfWriter
from tests.support.files import eeg_stream, header_xml, marker_stream, noise_uv, write_xdf

WRITE_FOR_EVER = """
import itertools, sys
import numpy as np
from bci_node.recordings.xdf_writer import XdfWriter
writer = XdfWriter(sys.argv[1])
stream = writer.add_stream(sys.argv[2])
writer.clock_offset(stream, 0.0, 0.0)
for start in itertools.count(0, 10):
    numbers = np.arange(start, start + 10)
    writer.write(stream, np.tile(numbers[:, None], 3), numbers / 100)
    print(start + 10, flush=True)
"""


@pytest.mark.parametrize("format", ["float32", "double64", "int8", "int16", "int32", "int64"])
def test_pyxdf_reads_back_samples_stamps_and_clock_offsets(tmp_path, format):
    data, texts = noise_uv().round(), ["left", "é" * 300, ""]
    markers = (*marker_stream(list(enumerate(texts)), start=40.0), 960.0)
    path = write_xdf(tmp_path / "a.xdf", eeg_stream(data, format=format), markers)
    (eeg, cues), _ = pyxdf.load_xdf(path)
    assert np.array_equal(eeg["time_series"].T, data)
    assert eeg["time_stamps"] == pytest.approx(1000 + np.arange(2000) / 100)
    assert eeg["footer"]["info"]["sample_count"] == ["2000"]
    assert cues["time_series"] == [[text] for text in texts]
    assert cues["time_stamps"] == pytest.approx([1000, 1001, 1002])


def test_a_file_is_never_overwritten(tmp_path):
    (path := tmp_path / "a.xdf").write_text("precious")
    with pytest.raises(InputError, match="never overwritten"):
        XdfWriter(path)
    assert path.read_text() == "precious"


def test_a_missing_folder_is_named(tmp_path):
    with pytest.raises(InputError, match=r"Cannot write .*nowhere"):
        XdfWriter(tmp_path / "nowhere" / "a.xdf")


def test_a_kill_loses_nothing_that_was_written(tmp_path):
    command = [sys.executable, "-c", WRITE_FOR_EVER, path := tmp_path / "a.xdf", header_xml()]
    with subprocess.Popen(command, stdout=subprocess.PIPE, cwd=Path(__file__).parents[2]) as child:
        n_written = [int(child.stdout.readline()) for _ in range(500)][-1]
        child.kill()
    (eeg,), _ = pyxdf.load_xdf(path)
    assert np.array_equal(eeg["time_series"][:n_written, 0], np.arange(n_written))
    assert read_recording(path).data.shape[1] >= n_written


class SmallDisk(io.FileIO):
    room = 3000

    def write(self, data):
        if self.tell() >= self.room:
            raise OSError(errno.ENOSPC, "No space left on device")
        return super().write(data[: self.room - self.tell()])


def test_a_full_disk_leaves_a_whole_file_that_can_be_continued(tmp_path, monkeypatch):
    xml, rows, stamps = eeg_stream(noise_uv(3))
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", lambda path, mode, buffering: SmallDisk(path, mode))
        writer = XdfWriter(path := tmp_path / "a.xdf")
    with writer:
        stream = writer.add_stream(xml)
        writer.write(stream, rows[:100], stamps[:100])
        with pytest.raises(OSError, match="No space"):
            writer.write(stream, rows[100:], stamps[100:])
        assert read_recording(path).data.shape == (3, 100)
        monkeypatch.setattr(SmallDisk, "room", 10**6)
        writer.write(stream, rows[100:], stamps[100:])
    recording = read_recording(path)
    assert recording.data == pytest.approx(rows.T)
    assert recording.notes == ()
