"""What only Chromium can show: the test leaves the site from a form, which its policy may block."""

import pytest
from playwright.sync_api import expect

from tests.support.chromium import sign_in
from tests.support.site import PASSWORD

pytestmark = pytest.mark.slow


def test_an_admin_on_a_phone_adds_tests_and_turns_on_a_provider(live, page, github):
    create = "user", "create", "root", "--email=root@example.com", "--type=admin"
    live.run(*create, "--password-stdin", stdin=PASSWORD)
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto(f"{live.url}/admin/providers")
    sign_in(page, "root")

    page.get_by_role("link", name="Add GitHub").click()
    page.get_by_label("Client ID").fill(github.client_id)
    page.get_by_label("Client secret").fill(github.client_secret)
    page.get_by_text("Advanced settings").click()
    page.get_by_label("Address", exact=True).fill(github.url)
    page.get_by_role("button", name="Save").dblclick()
    page.get_by_role("button", name="Test").click()
    page.wait_for_url(f"{github.url}/**")
    page.go_back()
    expect(page.locator("#report")).to_contain_text("has not come back")
    page.get_by_role("button", name="Test").click()
    page.get_by_role("link", name="Allow").click()

    expect(page.locator("#person")).to_contain_text("octocat@example.org")
    page.get_by_role("button", name="Turn on").click()
    expect(page.get_by_text("It is on")).to_be_visible()
    assert live.browser().get("/login").html.select('a[href="/login/with/github"]')
