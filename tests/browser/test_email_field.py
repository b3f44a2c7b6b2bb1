"""What Chromium sends for an address with an international domain."""

import pytest
from playwright.sync_api import expect

from tests.support.chromium import sign_in
from tests.support.site import PASSWORD

pytestmark = pytest.mark.slow


def test_an_address_is_stored_as_it_was_typed_and_signs_in(live, page):
    typed = "idn@straße.bücher.example.com"
    page.goto(f"{live.url}/signup")
    for name, text in {"username": "ida", "email": typed, "password": PASSWORD}.items():
        page.locator(f"[name={name}]").press_sequentially(text)
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Sign out")).to_be_visible()
    page.context.clear_cookies()

    page.goto(f"{live.url}/account/security")
    sign_in(page, typed)

    expect(page.get_by_text(typed)).to_be_visible()
