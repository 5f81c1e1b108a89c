import ast
import re
import sys
import tomllib
from collections import defaultdict
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_a_class_name_means_one_thing_in_the_whole_tree():
    homes = defaultdict(list)
    for folder in ("bci_node", "calibration", "scripts", "tests"):
        for path in (ROOT / folder).rglob("*.py"):
            for name in re.findall(r"(?m)^class _?(\w+)", path.read_text(encoding="utf-8")):
                homes[name].append(path.relative_to(ROOT).as_posix())
    assert "Decoder" in homes
    assert {name: paths for name, paths in homes.items() if len(paths) > 1} == {}


def test_whatever_the_packages_import_is_installed_without_an_extra():
    ours, imported = {"bci_node", "calibration"}, set()
    for path in (path for folder in ours for path in (ROOT / folder).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                imported |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module.partition(".")[0])
    renamed = {"sklearn": "scikit-learn", "pythonosc": "python-osc", "Xlib": "python-xlib"}
    needed = {renamed.get(name, name) for name in imported - ours - sys.stdlib_module_names}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    assert "numpy" in needed
    assert {name.replace("_", "-") for name in needed} - declared == set()
