"""The page's own script solves the proof of work, at its real cost."""

import pytest
from playwright.sync_api import expect

from tests.support.sign_up import set_rules
from tests.support.site import PASSWORD

pytestmark = pytest.mark.slow

# Holds the work up until the test calls `proceed()`.
HELD = """
const released = new Promise((resolve) => (window.proceed = resolve));
const derive = crypto.subtle.deriveBits.bind(crypto.subtle);
crypto.subtle.deriveBits = (...given) => released.then(() => derive(...given));
"""


@pytest.fixture(scope="module", autouse=True)
def _guarded(live):
    create = "user", "create", "root", "--email=root@example.com", "--type=admin"
    live.run(*create, "--password-stdin", stdin=PASSWORD)
    admin = live.browser()
    admin.sign_in("root")
    set_rules(admin, challenge=True)


def fill_in(page, live, name):
    page.goto(f"{live.url}/signup")
    values = {"username": name, "email": f"{name}@example.com", "password": PASSWORD}
    for field, text in values.items():
        page.locator(f"[name={field}]").fill(text)


def test_it_is_solved_while_the_person_types(live, page):
    fill_in(page, live, "typist")
    expect(page.get_by_text("You have passed the check")).to_be_visible(timeout=30_000)

    page.keyboard.press("Enter")

    expect(page.get_by_role("button", name="Sign out")).to_be_visible()


def test_a_form_that_is_sent_too_soon_waits_and_then_goes(live, page):
    page.add_init_script(HELD)
    fill_in(page, live, "hasty")

    page.get_by_role("button", name="Create account").dblclick()
    expect(page.get_by_text("Checking that you are not a bot")).to_be_visible()
    page.evaluate("proceed()")

    expect(page.get_by_role("button", name="Sign out")).to_be_visible(timeout=30_000)


def test_a_browser_that_cannot_do_it_says_so_at_once(live, page):
    page.add_init_script("delete Crypto.prototype.subtle")

    page.goto(f"{live.url}/signup")

    expect(page.get_by_text("This browser cannot do the check")).to_be_visible()
