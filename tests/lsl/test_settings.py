import configparser

import pylsl
import pytest

from bci_node.errors import InputError
from bci_node.lsl import settings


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
    parser = configparser.ConfigParser()
    parser.read_string(text)
    return parser


def test_by_default_we_search_this_computer_and_answer_any(chosen):
    settings.configure()
    config = parse(chosen[0])
    assert dict(config["multicast"]) == {"resolvescope": "machine"}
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
    (tmp_path / "lsl_api.cfg").write_text("[lab]\n")
    settings.configure(network=True)
    assert not chosen and "lsl_api.cfg" in settings.where_we_look()


def test_a_settings_variable_that_names_no_file_is_refused(chosen, monkeypatch):
    monkeypatch.setenv("LSLAPICFG", "missing.cfg")
    with pytest.raises(InputError, match="not a file"):
        settings.configure()
