"""Cookies and the content policy, on redirects between sites."""

import pytest
from playwright.sync_api import expect

from tests.sources.discourse.forum import PROVIDER_SECRET, SOURCE_SECRET, Forum
from tests.support.site import PASSWORD
from tests.support.stand_in import running

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def forums():
    with running(Forum()) as served, running(Forum()) as source:
        yield served, source


@pytest.fixture(scope="module")
def live_config(forums):
    return f"""
        discourse.provider = {{ url = "{forums[0].url}", secret = "{PROVIDER_SECRET}" }}
        discourse.source = {{ url = "{forums[1].url}", secret = "{SOURCE_SECRET}", name = "Town" }}
    """


def test_the_sign_in_form_may_end_at_the_forum(live, forums, page):
    live.person("alice")
    forums[0].paifang = live.url

    page.goto(f"{forums[0].url}/session/sso")
    page.get_by_label("Name or email").fill("alice")
    page.get_by_label("Password").fill(PASSWORD)
    page.keyboard.press("Enter")

    expect(page.get_by_role("heading")).to_have_text("Hello, alice")
    assert "sig=" not in live.server.log


def test_a_member_signs_in_and_later_signs_in_again(live, forums, page):
    page.goto(f"{live.url}/account")
    page.get_by_role("link", name="Continue with Town").click()
    expect(page.get_by_text("ming+bbs@example.com")).to_be_visible()

    page.goto(f"{live.url}/login?fresh=1&next=/account")
    page.get_by_role("link", name="Continue with Town").click()
    page.get_by_role("button", name="Continue").click()
    page.get_by_role("link", name="Log in to the forum").click()

    expect(page).to_have_url(f"{live.url}/account")
