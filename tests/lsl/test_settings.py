import configparser
import re

import pylsl
import pytest

from bci_node.errors import InputError
from bci_node.lsl import settings
from bci_node.lsl.settings_file import read_settings_file

OWN = (
    "[ports]\nAllowRandomPorts = 1\n[multicast]\nResolveScope = machine\n"
    "[lab]\nKnownPeers = {127.0.0.1}\nSessionID = booth#1\n"
)


@pytest.fixture
def chosen(monkeypatch, tmp_path):
    """What liblsl would be told by a user with no settings file. liblsl itself hears nothing."""
    pylsl.resolve_streams(0.01)  # It now holds the tests' own settings for good.
    told = []
    monkeypatch.setattr(pylsl, "set_config_content", told.append)
    monkeypatch.delenv("LSLAPICFG")
    monkeypatch.setenv("BCI_NODE_LSL_SCOPE", "")
    for home in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(home, str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return told


def parse(text):
    parser = configparser.ConfigParser(strict=False)
    parser.optionxform = str
    parser.read_string(text)
    return parser


def test_by_default_we_search_this_computer_and_answer_any(chosen):
    settings.configure()
    config = parse(chosen[0])
    assert dict(config["multicast"]) == {"ResolveScope": "machine"}
    assert config["lab"]["KnownPeers"] == "{127.0.0.1}"
    assert "--network" in settings.where_we_look()


def test_network_lifts_the_limit_on_the_search(chosen):
    settings.configure(network=True)
    assert "multicast" not in parse(chosen[0])


def test_a_private_choice_passes_to_whatever_configures_next(chosen):
    settings.configure(private=True)
    settings.configure()
    assert parse(chosen[1])["multicast"]["ListenAddress"] == "127.0.0.1"


def test_the_users_own_file_wins(chosen, tmp_path):
    (tmp_path / "lsl_api.cfg").write_text(OWN)
    settings.configure(network=True)
    assert parse(chosen[0]) == parse(OWN) and "lsl_api.cfg" in settings.where_we_look()


@pytest.mark.parametrize("home", ["HOME", "USERPROFILE"])
def test_a_file_in_either_home_folder_is_read_whatever_its_path(
    chosen, monkeypatch, tmp_path, home
):
    (folder := tmp_path / "Łukasz José" / "lsl_api").mkdir(parents=True)
    (folder / "lsl_api.cfg").write_text(OWN)
    monkeypatch.setenv(home, str(folder.parent))
    settings.configure()
    assert parse(chosen[0]) == parse(OWN)


@pytest.mark.parametrize(
    "content",
    [
        OWN.replace("machine", "Machine"),
        OWN.replace("machine", '"machine";here'),
        OWN.replace("\n", " ; comment\n"),
        OWN.replace("\n", "\t# comment\r\n  "),
        "# Kabine f\xfcr EEG\n".encode("cp1252") + OWN.encode(),
        OWN.replace("[multicast]", "[Multicast]").replace("ResolveScope", "resolvescope"),
        OWN.replace("[multicast]", ""),
        OWN.replace("{127.0.0.1}", "127.0.0.1"),
        OWN.replace("= 1", "= true"),
        OWN + OWN,
        OWN.encode("utf-8-sig"),
        OWN.encode("utf-16"),
    ],
)
def test_a_spelling_that_liblsl_would_misread_is_put_right_and_noted(chosen, tmp_path, content):
    path = tmp_path / "lsl_api.cfg"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    settings.configure()
    assert parse(chosen[0]) == parse(OWN)
    assert read_settings_file(path).respelt


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("ResolveScope = local", "one of: machine"),
        ("ResolveScop = machine", "Is it ResolveScope?"),
        ("ResolveScope machine", "name = value"),
        ("ResolveScope =", "name = value"),
        ("SessionID = b", "Line 2 sets SessionID too"),
        ("BasePort = high", "must be a number"),
        ("AllowRandomPorts = maybe", "1 or 0"),
        # Only liblsl knows these two. It tries them in a child that opens no stream.
        ("Interfaces = {eth0}", "liblsl does not take {eth0}"),
        ("level = 12", "liblsl does not take 12"),
    ],
)
def test_a_line_that_would_not_be_followed_is_named(chosen, tmp_path, line, cause):
    (tmp_path / "lsl_api.cfg").write_text(f"[lab]\nSessionID = a\n{line}\nIPv6 = disable\n")
    with pytest.raises(InputError, match=f"line 3. .*{re.escape(cause)}"):
        settings.configure()
    assert not chosen


@pytest.mark.parametrize(
    ("content", "reach"),
    [
        ("", "the network"),
        (OWN, "this computer"),
        (OWN.replace("127.0.0.1", "127.0.0.1, booth-2"), "this computer, with booth-2,"),
        (OWN.replace("machine", "link"), "the network"),
    ],
)
def test_a_file_in_liblsls_own_spelling_tells_how_far_it_searches(tmp_path, content, reach):
    (path := tmp_path / "lsl_api.cfg").write_text("; comment\n" + content)
    own = read_settings_file(path)
    assert (own.reach, own.respelt, own.unknown) == (reach, (), ())


def test_a_settings_variable_that_names_no_file_is_refused(chosen, monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "missing.cfg")
    with pytest.raises(InputError, match="not a file"):
        settings.configure()
