"""The docs' links lead somewhere, and the two READMEs stay in step."""

import re

import pytest

from tests.support.live import ROOT

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")])


def links(page):
    found = re.findall(r"\]\(([^)\s]+)\)", page.read_text(encoding="utf-8"))
    return [link for link in found if "://" not in link]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_both_readmes_list_every_page():
    english, chinese = (links(ROOT / name)[1:] for name in ("README.md", "README.zh-CN.md"))

    assert english == chinese
    assert {str(page.relative_to(ROOT)) for page in ROOT.glob("docs/**/*.md")} <= set(english)
