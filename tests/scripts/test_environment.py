import site
import sys

from scripts.environment import point_to_project


def test_the_editable_install_reads_the_same_in_any_code_page(tmp_path, monkeypatch):
    project = tmp_path.resolve() / "Łukasz José"
    (packages := project / ".venv" / "Lib" / "site-packages").mkdir(parents=True)
    (pointer := packages / "_editable_impl_bci_node.pth").write_text(str(project), "utf-8")
    point_to_project(project / ".venv", project)
    assert pointer.read_bytes().isascii()
    monkeypatch.setattr(sys, "path", [])
    site.addsitedir(packages)
    assert str(project) in sys.path
