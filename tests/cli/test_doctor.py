import os
from pathlib import Path


def test_a_sound_installation_passes_whatever_lies_in_the_folder(cli, monkeypatch, tmp_path):
    (tmp_path / "statistics.py").write_text("raise SystemExit('a script of the lab')")
    monkeypatch.chdir(tmp_path)
    status, output, _ = cli("doctor")
    assert status == 0
    assert {line.split()[0] for line in output.splitlines()} == {"ok"}
    assert "LSL round trip" in output and "Qt starts" in output


def test_a_line_that_only_we_can_read_is_a_warning(cli, monkeypatch, tmp_path):
    text = Path(os.environ["LSLAPICFG"]).read_text().replace("= machine", "= Machine ; here")
    (tmp_path / "lsl_api.cfg").write_text("Scope = near\n" + text)
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl_api.cfg"))
    monkeypatch.setattr("bci_node.diagnosis._try", lambda code: (True, "1.18"))  # Opens no stream.
    status, output, _ = cli("doctor")
    assert status == 0 and "warning  LSL settings" in output and "this computer is" in output
    assert "`ResolveScope = machine`" in output and "Line 1: liblsl has no setting Scope" in output


def test_each_fault_is_named_with_its_remedy(cli, monkeypatch, tmp_path):
    (tmp_path / "liblsl.so").write_text("not a library")
    monkeypatch.setenv("PYLSL_LIB", str(tmp_path / "liblsl.so"))
    (tmp_path / "lsl_api.cfg").write_text("[ports]\n; fine\nIPv6 = disable\nResolveScope = near\n")
    monkeypatch.setenv("LSLAPICFG", str(tmp_path / "lsl_api.cfg"))
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-plugin")
    status, output, error = cli("doctor")
    assert status == 1 and "liblsl and LSL settings" in error and "line 4" in output
    assert "PYLSL_LIB" in output and "Qt cannot start" in output and "round trip" not in output
