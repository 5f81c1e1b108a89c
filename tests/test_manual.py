"""The manual's links lead somewhere, and the flags that it names exist."""

import re
from pathlib import Path

import pytest
import typer

from bci_node.cli.main import build_app

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
every_page = pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = link.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


@every_page
def test_every_link_and_anchor_resolves(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in links(page)
        if not target.is_file() or (anchor and anchor not in anchors(target))
    ]
    assert not broken


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}
    shown = {target for page in PAGES for target, _ in links(page)}
    assert set((ROOT / "docs" / "images").glob("*.png")) <= shown


def test_the_pages_that_the_code_names_exist():
    named = {
        name
        for folder in ("bci_node", "calibration", "scripts", "tests")
        for source in (ROOT / folder).rglob("*.py")
        for name in re.findall(r"docs/[\w-]+\.md", source.read_text(encoding="utf-8"))
    }
    assert named
    assert {ROOT / name for name in named} <= set(PAGES)


def test_every_command_that_is_shown_takes_its_flags():
    flags = {
        name: {flag for option in command.params for flag in option.opts + option.secondary_opts}
        for name, command in typer.main.get_command(build_app()).commands.items()
    }
    text = "\n".join(page.read_text(encoding="utf-8") for page in PAGES)
    shown = re.findall(rf"(?:bci-node |`)({'|'.join(flags)}) ([^`#\n]*)", text)
    used = {(name, flag) for name, rest in shown for flag in re.findall(r"--[\w-]+", rest)}
    assert ("calibrate", "--out") in used
    assert not {(name, flag) for name, flag in used if flag not in {*flags[name], "--help"}}
