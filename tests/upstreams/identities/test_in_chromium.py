"""The content policy on forms that end at a provider, and the Enter key."""

import pytest
from playwright.sync_api import expect

from tests.support.chromium import sign_in
from tests.upstreams.identities.steps import as_config

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def live_config(shared_github, shared_campus):
    return as_config(shared_github.settings(), shared_campus.settings(group="students"))


def test_enter_creates_and_the_account_page_binds(live, page, shared_campus):
    shared_campus.person["user"] = "20260002"
    page.goto(f"{live.url}/account/security")
    page.get_by_role("link", name="Continue with GitHub").click()
    page.get_by_role("link", name="Allow").click()
    page.get_by_label("Account name").fill("cat")
    page.keyboard.press("Enter")

    page.locator("#bind-cas button").click()
    page.get_by_role("link", name="Allow").click()

    expect(page.get_by_text("Campus is bound to your account.")).to_be_visible()
    assert "ticket=" not in live.server.log


def test_an_app_for_students_leads_to_the_campus_and_back(live, page, shared_campus):
    shared_campus.person["user"] = "20260003"
    alice = live.person("alice")
    alice.edit(app := alice.register(), allowed_groups="students")
    page.goto(live.url + app.authorize_url())
    sign_in(page, "alice")

    page.get_by_role("button", name="Continue with Campus").click()
    page.get_by_role("link", name="Allow").click()

    expect(page.locator("[name=decision][value=allow]")).to_be_visible()
