import re
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bci_node.errors import InputError
from bci_node.guided.protocol import Protocol
from bci_node.guided.protocol_file import read_protocol

TOML = """\
classes = ["left", "right", "feet"]
trials = 24  # of each
imagery_seconds = 2.75
pause_seconds = [1.5, 2.5]
feedback = true

[instructions]
feet = "Die Füße, nur in Gedanken."
"""
EXPECTED = Protocol(
    classes="left,right,feet",
    trials=24,
    imagery_seconds=2.75,
    pause_seconds=(1.5, 2.5),
    feedback=True,
    instructions={"feet": "Die Füße, nur in Gedanken."},
)
SPREADSHEET = """\
Pilot study;;
;;
Classes;left;right;feet
Trials;24;
Imagery seconds;2,75;
Pause seconds;1,5;2,5
Feedback;TRUE;
[Instructions];;
feet;Die Füße, nur in Gedanken.;
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("protocol") / "étude 1.toml"

    def read(content):
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return Protocol(**read_protocol(path))

    return read


@pytest.mark.parametrize(
    "content",
    [
        TOML,
        *(TOML.replace("\n", "\r\n").encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-be")),
        "Pilot study: three classes\n\n\n" + TOML.replace("\n", "\n \n"),
        "[protocol]\n" + TOML,
        f"```toml\n{TOML}```",
        re.sub(r"(?m)^(?!feet)\S+", lambda key: key[0].upper(), TOML).replace("true", "True"),
        re.sub(r"(?m)(?<=.)$", ";", TOML),
        re.sub(r'"(.*?)"', r"“\1”", TOML),
        TOML.replace(" =", ":"),
        TOML.replace('["left", "right", "feet"]', "left, right, feet"),
        TOML.replace('"right", ', '\n  "right",\n'),
        TOML.replace("2.75", "2,75").replace("1.5, 2.5", "1,5; 2,5"),
        TOML.replace("2.75", "2.75 s").replace("[1.5, 2.5]", "1.5-2.5").replace("24", "24.0"),
        "Pilot\n" + TOML.replace('"right", ', '\n  // the better hand\n  "right",\n'),
        "Pilot\n"
        + TOML.replace('"Die Füße, nur in Gedanken."', '"""Die Füße,\nnur in Gedanken."""'),
        SPREADSHEET,
        SPREADSHEET.replace(";", "\t").encode("utf-16"),
    ],
)
def test_a_protocol_reads_the_same_however_it_was_saved(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "sets nothing"),
        ("trails = 20", "Is it trials?"),
        ("trails: 20\nruns: 2", "Is it trials?"),
        ("trials = 20\nTrials = 30", "set twice"),
        ("trials = 20\ntrials = 30", "Line 2 sets something twice"),
        ("trials = 20\nand then some", "Line 2 is not understood"),
        ("trials = 20.5", "whole number"),
        ("trials = true", "whole number"),
        ("trials = 0", "from 1 to"),
        ("cue_seconds = nan", "number of seconds"),
        ("rest_seconds = 1,000", "number of seconds"),
        ("pause_seconds = 1,5", "decimal points"),
        ("pause_seconds = [1,5, 2,5]", "decimal points"),
        ("pause_seconds = [3, 2]", "the longest"),
        ("feedback = maybe", "true or false"),
        ("relax_trials = -1", "relax_trials is -1"),
        ('classes = ["left",', "never closed"),
        ('runs = 2\nclasses = ["left", "right"\ntrials = 20', "line 2 is never closed"),
        pytest.param("trials = " + "[" * 5000, "whole number", id="nested"),
        (b"PK\x03\x04", "not plain text"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused_with_its_cause(read, content, cause):
    with pytest.raises(InputError, match=re.escape(cause)):
        read(content)


def test_a_table_of_classes_gives_their_markers(read):
    protocol = read('[classes]\nleft = "S  1"\nright = "go,2"')
    assert protocol.classes == 'left="S  1",right="go,2"'


@settings(max_examples=300)
@given(st.integers(0, len(TOML)), st.integers(0, 12), st.text("[]{}\"'=,;.-#\\\n\t\x7f e19é"))
def test_a_damaged_protocol_is_read_or_refused(read, place, n_cut, insert):
    with suppress(InputError):
        read(TOML[:place] + insert + TOML[place + n_cut :])
