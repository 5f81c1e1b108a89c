"""Small recordings in each format, written from the formats' own descriptions."""

import struct
from xml.sax.saxutils import escape

import numpy as np
from scipy.io import savemat

from bci_node.recordings.xdf_writer import XdfWriter

LABELS = ("C3", "Cz", "C4")
SFREQ = 100


def noise_uv(seconds=20, n_channels=3, seed=0):
    """Whole tenths of a microvolt, which every format holds exactly."""
    return np.random.default_rng(seed).normal(0, 10, (n_channels, seconds * SFREQ)).round(1)


def header_xml(name="amp", type="EEG", columns=LABELS, sfreq=SFREQ, format="float32", **fields):
    """`columns` is a count, or for each column its label or a mapping of its fields."""

    def elements(mapping):
        return "".join(f"<{key}>{escape(str(value))}</{key}>" for key, value in mapping.items())

    described = [] if isinstance(columns, int) else columns
    channels = "".join(
        f"<channel>{elements(c if isinstance(c, dict) else {'label': c, 'unit': 'uV'})}</channel>"
        for c in described
    )
    basics = {
        "name": name,
        "type": type,
        "channel_count": len(described) or columns,
        "nominal_srate": sfreq,
        "channel_format": format,
    }
    return f"<info>{elements(basics | fields)}<desc><channels>{channels}</channels></desc></info>"


def marker_xml(name="cues"):
    return header_xml(name, "Markers", 1, 0, "string")


def write_xdf(path, *streams):
    """Each stream is (xml, rows, stamps) and, if its clock is not the recorder's, an offset."""
    with XdfWriter(path) as writer:
        for xml, rows, stamps, *offset in streams:
            stream = writer.add_stream(xml)
            writer.clock_offset(stream, 1000.0, sum(offset))
            for start in range(0, len(stamps), SFREQ):
                writer.write(stream, rows[start : start + SFREQ], stamps[start : start + SFREQ])
    return path


def eeg_stream(data, start=1000.0, **header):
    stamps = start + np.arange(data.shape[1]) / header.get("sfreq", SFREQ)
    return header_xml(**header), data.T, stamps


def marker_stream(events, start=1000.0, name="cues"):
    return marker_xml(name), [[text] for _, text in events], [start + at for at, _ in events]


def _fields(width, values):
    return b"".join(str(value).encode("latin-1").ljust(width) for value in values)


def _records(data):
    counts = np.round(data * 10).astype("<i2")
    return counts.reshape(len(data), -1, SFREQ).transpose(1, 0, 2)


def write_edf(path, data, events, unit="uV", encoding="utf-8", record_starts=None):
    """EDF+, continuous unless the records' start times are given."""
    records, n = _records(data), len(data)
    kind = "EDF+D" if record_starts else "EDF+C"
    content = _fields(8, [0]) + _fields(80, ["X X X X", "Startdate X X X X"])
    content += _fields(8, ["01.01.20", "12.00.00", 256 * (n + 2)]) + _fields(44, [kind])
    content += _fields(8, [len(records), 1]) + _fields(4, [n + 1])
    content += _fields(16, [*LABELS, "EDF Annotations"]) + _fields(80, [""] * (n + 1))
    content += _fields(8, [unit] * n + [""])
    for limit in (-3276.8, 3276.7, -32768, 32767):
        content += _fields(8, [limit] * (n + 1))
    content += _fields(80, [""] * (n + 1)) + _fields(8, [SFREQ] * n + [50])
    content += _fields(32, [""] * (n + 1))
    for second, record in enumerate(records):
        notes = f"+{record_starts[second] if record_starts else second}\x14\x14\0"
        notes += "".join(f"+{at}\x14{text}\x14\0" for at, text in events if int(at) == second)
        content += record.tobytes() + notes.encode(encoding).ljust(100, b"\0")
    path.write_bytes(content)
    return path


def write_gdf(path, data, events, unit="uV"):
    """GDF 1.25."""
    records, n = _records(data), len(data)
    content = b"GDF 1.25" + _fields(80, ["X X", ""]) + b"2020010112000000"
    content += struct.pack("<q44xqIII", 256 * (n + 1), len(records), 1, 1, n)
    content += _fields(16, LABELS) + _fields(80, [""] * n) + _fields(8, [unit] * n)
    content += np.repeat([-3276.8, 3276.7], n).tobytes()
    content += np.repeat([-32768, 32767], n).astype("<i8").tobytes() + _fields(80, [""] * n)
    content += np.repeat([SFREQ, 3], n).astype("<i4").tobytes() + bytes(32 * n)
    content += records.tobytes() + struct.pack("<BHxI", 1, SFREQ, len(events))
    content += np.array([round(at * SFREQ) + 1 for at, _ in events], "<u4").tobytes()
    path.write_bytes(content + np.array([int(text) for _, text in events], "<u2").tobytes())
    return path


def write_brainvision(path, data, events):
    signal, markers = path.with_suffix(".eeg"), path.with_suffix(".vmrk")
    common = f"[Common Infos]\nCodepage=UTF-8\nDataFile={signal.name}\n"
    path.write_text(
        f"Brain Vision Data Exchange Header File Version 1.0\n{common}MarkerFile={markers.name}\n"
        f"DataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels={len(data)}\n"
        f"SamplingInterval={10**6 // SFREQ}\n[Binary Infos]\nBinaryFormat=INT_16\n[Channel Infos]\n"
        + "".join(f"Ch{i}={label},,0.1,µV\n" for i, label in enumerate(LABELS, 1)),
        encoding="utf-8",
    )
    markers.write_text(
        f"Brain Vision Data Exchange Marker File, Version 1.0\n{common}[Marker Infos]\n"
        + "".join(
            f"Mk{i}=Stimulus,S{text:>3},{round(at * SFREQ) + 1},1,0\n"
            for i, (at, text) in enumerate(events, 1)
        ),
        encoding="utf-8",
    )
    signal.write_bytes(np.round(data.T * 10).astype("<i2").tobytes())
    return path


def write_eeglab(path, data, events, n_trials=1):
    marks = [(text, at * SFREQ + 1.0, 0.0) for at, text in events]
    fields = {
        "data": data,
        "nbchan": len(data),
        "pnts": data.shape[1] // n_trials,
        "trials": n_trials,
        "srate": float(SFREQ),
        "xmin": 0.0,
        "chanlocs": np.array([(label,) for label in LABELS], [("labels", "O")]),
        "event": np.array(marks, [("type", "O"), ("latency", "O"), ("duration", "O")]),
    }
    savemat(path, {"EEG": fields}, appendmat=False)
    return path
