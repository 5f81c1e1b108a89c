import re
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
