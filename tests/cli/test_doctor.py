def test_a_sound_installation_passes(cli):
    status, output, _ = cli("doctor")
    assert status == 0
    assert {line.split()[0] for line in output.splitlines()} == {"ok"}
    assert "LSL round trip" in output and "Qt starts" in output


def test_a_liblsl_that_cannot_be_loaded_is_named_with_the_remedy(cli, monkeypatch, tmp_path):
    (tmp_path / "liblsl.so").write_text("not a library")
    monkeypatch.setenv("PYLSL_LIB", str(tmp_path / "liblsl.so"))
    monkeypatch.setenv("QT_QPA_PLATFORM", "no-such-plugin")
    status, output, error = cli("doctor")
    assert status == 1 and "liblsl" in error
    assert "PYLSL_LIB" in output and "Qt cannot start" in output and "round trip" not in output
