"""Small recordings as text, and in the formats of BCI2000 and g.Recorder."""

import h5py
import numpy as np

from tests.support.files import LABELS, SFREQ, noise_uv

DATA = noise_uv()
CUES = [(2.0, "1"), (9.5, "2"), (15.25, "1")]
TIMES = np.arange(DATA.shape[1]) / SFREQ


def codes(n_held=1, cues=CUES):
    column = np.zeros(DATA.shape[1], int)
    for at, text in cues:
        column[round(at * SFREQ) :][:n_held] = int(text)
    return column


def table_text(header, *columns, delimiter=","):
    rows = [header] * bool(header) + [[str(c) for c in row] for row in zip(*columns, strict=True)]
    return "".join(delimiter.join(row) + "\n" for row in rows)


def lab_text(delimiter=","):
    return table_text(["time", *LABELS, "marker"], TIMES, *DATA, codes(), delimiter=delimiter)


def brainflow_rows(n_times=2000):
    """A Cyton's: counter, 8 EEG, 3 of the accelerometer, 10 others, Unix time and marker."""
    rows = np.zeros((n_times, 24))
    rows[:, 0] = np.arange(n_times) % 256
    rows[:, 1:9] = noise_uv(n_channels=8).T[:n_times] + 20_000
    rows[::10, 9:12] = np.random.default_rng(0).normal(0.3, 0.01, (n_times // 10, 3))
    rows[:, 12] = 192
    rows[:, 22], rows[:, 23] = 1.7e9 + TIMES[:n_times], codes()[:n_times]
    return rows


def write_bci2000(path, state="TargetCode", gain="0.1muV"):
    """The cues' state starts within a byte, and runs into the next."""
    text = (
        f"[ State Vector Definition ]\r\nRunning 1 0 0 0\r\n{state} 8 0 0 7\r\n"
        "[ Parameter Definition ]\r\n"
        f"Source int SamplingRate= {SFREQ}Hz 128 1 4000 // the rate\r\n"
        f"Source list ChannelNames= 3 {' '.join(LABELS)} % % % // names\r\n"
        f"Source floatlist SourceChGain= 3 {gain} {gain} {gain} 1 % % // gains\r\n"
        "Source floatlist SourceChOffset= 3 5 0 -7 0 % % // offsets\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:5} SourceCh= 3 StatevectorLen= 2 DataFormat= int16\r\n"
    first = first.format(len(first.format(0) + text))
    frames = np.column_stack([(DATA.T * 10).round() + np.array([5, 0, -7]), codes(300) << 7 | 1])
    path.write_bytes((first + text).encode() + frames.astype("<i2").tobytes())
    return path


def write_grecorder(path):
    channels = "".join(
        f"<ChannelProperties><ChannelName>{label}</ChannelName></ChannelProperties>"
        for label in LABELS
    )
    types = "".join(f"<D><Name>{n}</Name><ID>{k}</ID></D>" for k, n in ((1, "left"), (2, "right")))
    onsets = [[round(at * SFREQ) + end] for at, _ in CUES for end in (0, 50)]
    with h5py.File(path, "w") as file:
        file["RawData/Samples"] = DATA.T.astype("f4")
        file["RawData/AcquisitionTaskDescription"] = [
            f"<Task><SamplingFrequency>{SFREQ}</SamplingFrequency>{channels}</Task>".encode()
        ]
        file["AsynchronData/AsynchronSignalTypes"] = [f"<Types>{types}</Types>".encode()]
        file["AsynchronData/Time"] = onsets
        file["AsynchronData/TypeID"] = [[int(text)] for _, text in CUES for _ in range(2)]
        file["AsynchronData/Value"] = [[1], [0]] * len(CUES)
    return path
