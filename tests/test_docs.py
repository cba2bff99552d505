"""The manual: its links lead somewhere, and its figures are those of the published tables."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return [re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_one_place(page):
    links = [link.partition("#") for link in re.findall(r"\]\((?!https:)([^)]+)\)", prose(page))]
    targets = [(page.parent / file if file else page, anchor) for file, _, anchor in links]
    assert targets
    assert [file for file, _ in targets if not file.exists()] == []
    assert [anchor for file, anchor in targets if anchor and anchors(file).count(anchor) != 1] == []


@pytest.mark.parametrize("page", ["start.md", "reference.md", "development.md"])
def test_a_page_names_source_files_that_exist(page):
    files = re.findall(r"`(\w+/\w+\.py)`", (ROOT / "docs" / page).read_text())
    assert files
    assert [file for file in files if not (ROOT / "src" / "signsub" / file).exists()] == []


@pytest.mark.slow
def test_the_tables_of_the_docs_are_those_of_the_published_runs():
    run = subprocess.run([sys.executable, ROOT / "docs" / "generate", "--check"], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
