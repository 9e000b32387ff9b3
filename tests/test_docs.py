"""The manual's links lead somewhere, and the commands and flags that it shows exist."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text(page):
    return page.read_text(encoding="utf-8")


def links(page):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.+)", text(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), (target, anchor)


def test_the_readme_lists_every_page():
    assert set(PAGES[1:]) <= {target for target, _ in links(PAGES[0])}


def test_commands_and_flags_exist(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "200")
    used = {}
    for page in PAGES:
        for command, rest in re.findall(r"(?:^|`)sonometer ((?:calc )?[a-z]+)([^`#\n]*)", text(page), re.M):
            used.setdefault(command, set()).update(re.findall(r"--[a-z-]+", rest))
    assert len(used) > 15
    for command, flags in used.items():
        outcome = cli(*command.split(), "--help")
        assert outcome.code == 0, command
        assert flags <= set(re.findall(r"--[a-z-]+", outcome.out)), command
