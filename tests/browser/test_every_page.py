"""Each page of the tour, drawn by Chromium and checked by axe-core."""

from pathlib import Path
from urllib.parse import urlsplit

import pytest

from tests.support import node
from tests.support.site import ISSUER, Browser
from tests.support.tour import every_page

pytestmark = [node.needs_node, pytest.mark.slow]

FAULTS = """async () => {
  const { violations } = await axe.run({ resultTypes: ["violations"] });
  const faults = violations
    .filter(({ impact }) => ["serious", "critical"].includes(impact))
    .map(({ id, nodes }) => `${id}: ${nodes[0].html}`);
  const isTooWide = document.documentElement.scrollWidth > innerWidth;
  return isTooWide ? [...faults, "wider than the screen"] : faults;
}"""


def show(page, site, response):
    """Draw a response that WebTest fetched, with the site's own styles and images."""

    def answer(route):
        path = urlsplit(route.request.url).path
        # It would leave the page.
        if path.endswith("hand-over.js"):
            return route.abort()
        reply = response if path == "/shown" else site.http.get(path, status="*")
        return route.fulfill(headers=dict(reply.headers), body=reply.body)

    page.unroute_all()
    page.route("**/*", answer)
    page.goto(f"{ISSUER}/shown")


@pytest.mark.parametrize(
    ("language", "width", "scheme"), [("en", 1200, "light"), ("zh", 360, "dark")]
)
@pytest.mark.chromium_tour
def test_every_page_is_accessible_and_fits(
    site, make_town, page, monkeypatch, pytestconfig, language, width, scheme
):
    axe = (node.FOLDER / "node_modules/axe-core/axe.min.js").read_text(encoding="utf-8")
    folder, faults = pytestconfig.getoption("--screenshots"), {}
    town = make_town()
    monkeypatch.setattr(Browser, "language", language)
    page.emulate_media(color_scheme=scheme)

    for name, response in every_page(town):
        page.set_viewport_size({"width": width, "height": 640})
        show(page, site, response)
        page.evaluate(axe)
        faults[name] = page.evaluate(FAULTS)
        for size in (360, 1200) if folder else ():
            page.set_viewport_size({"width": size, "height": 400})
            page.screenshot(path=Path(folder, f"{language}-{size}", f"{name}.png"), full_page=True)

    assert {name: found for name, found in faults.items() if found} == {}
