"""Links and paths lead somewhere, the index is whole, and the two READMEs stay in step."""

import os
import re
from pathlib import Path

import pytest

from tests.support.live import ROOT

INDEX = ROOT / "docs/README.md"
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])
# Folders that hold what was installed or cached, and an operator's data.
NOT_OURS = re.compile(r"\.(?!ci$).*|__pycache__|node_modules|instance|venv|build|dist")
# Not in a checkout: a path in a wheel, or a pattern such as `kinds/NAME.py`.
NOT_IN_THE_TREE = re.compile(r"^paifang/server/|\b[A-Z]{2,}\b(?!\.md)")


@pytest.fixture(scope="module")
def files():
    found = []
    for folder, folders, names in os.walk(ROOT):
        folders[:] = [name for name in folders if not NOT_OURS.fullmatch(name)]
        found += [str(Path(folder, name).relative_to(ROOT)) for name in names]
    return found


def page_name(page):
    return str(page.relative_to(ROOT))


def prose(page):
    """Less the code blocks, in which a comment would pass for a heading."""
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    found = re.findall(r'(?:\]\(|<img src=")([^)"\s]+)', prose(page))
    return [link for link in found if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_every_link_leads_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_every_source_path_that_a_page_names_exists(page, files):
    folders = {file.partition("/")[0] for file in files if "/" in file}
    words = re.findall(r"[^\s`\"=()]+", " ".join(re.findall(r"`([^`]+)`", prose(page))))
    for path in words:
        if NOT_IN_THE_TREE.search(path) or not re.fullmatch(r"[\w./-]+", path):
            continue
        if path.endswith(".py"):  # It may be named from the folder that the text is about.
            assert any(f"/{file}".endswith(f"/{path}") for file in files), path
        elif "/" in path and path.partition("/")[0] in folders:
            assert (ROOT / path).exists(), path


def test_every_page_that_the_source_names_exists(files):
    named = {
        (file, page.decode())
        for file in files
        for page in re.findall(rb"(?<![\w/])docs/[\w/-]+\.md", (ROOT / file).read_bytes())
    }

    assert ("paifang/importing.py", "docs/accounts/import.md") in named
    assert [(file, page) for file, page in named if not (ROOT / page).exists()] == []


def test_the_index_lists_every_page_once():
    listed = [INDEX.parent / link for link in links(INDEX)]

    assert sorted([INDEX, *listed]) == sorted(ROOT.glob("docs/**/*.md"))


def test_both_readmes_have_the_same_links_and_lead_to_the_index():
    english, chinese = (links(ROOT / name)[1:] for name in ("README.md", "README.zh-CN.md"))

    assert english == [link.replace(".zh-CN", "") for link in chinese]
    assert page_name(INDEX) in english
