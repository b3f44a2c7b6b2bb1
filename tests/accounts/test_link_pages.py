"""A link's page works, or says what to do, wherever it ends up."""

import pytest
from sqlalchemy import update

from core import clock
from models import User
from tests.accounts.test_email_verification import resend, verified
from tests.support.site import submit, text_of
from tests.support.steps import NEW_PASSWORD, ask_for_reset, json_login, reset
from tests.support.teams import Team


@pytest.fixture(params=["reset", "verify"])
def link(request, alice, inbox):
    ask_for_reset(alice) if request.param == "reset" else resend(alice)
    return inbox.link()


def ways_on(page):
    return [link.text for link in page.html.select("main a")]


def test_the_address_in_another_browser_says_to_open_the_link_again(site, link):
    address, other = site.browser().visit(link).request.path_qs, site.browser()

    page = other.visit(address)

    assert "expired" not in text_of(page)
    assert "Open the link in your message again" in text_of(page)
    assert ways_on(page) == ["Get a new link", "Sign in"]
    assert other.visit(link).status_int == 200


def test_a_browser_that_drops_cookies_is_told_to_allow_them(site, link):
    browser = site.browser()
    onward = browser.get(link)
    browser.reset()

    assert "allow cookies" in text_of(onward.follow(status=404))


def test_a_link_that_was_cut_short_is_not_called_used_and_spoils_no_other_tab(alice, link):
    address = alice.visit(link).request.path_qs

    page = alice.visit(link[:-5])

    assert "only if it is copied whole" in text_of(page)
    assert ways_on(page) == ["Get a new link", "Go to your account"]
    alice.get(address, status=200)


def test_a_disabled_accounts_link_says_so(site, link):
    site.execute(update(User).values(disabled_at=clock.now()))

    assert "account that is disabled" in text_of(site.browser().visit(link))


def test_two_tabs_each_keep_their_own_link(site, inbox):
    browser, addresses = site.browser(), {}
    for name in ("ann", "bob"):
        site.create_account(name)
        ask_for_reset(browser, name)
        addresses[name] = browser.visit(inbox.link()).request.path_qs

    for name, address in addresses.items():
        page = browser.get(address).click(href="/language/").follow()
        assert page.html.select_one(".lead strong").text == name
        submit(page.forms["reset"], 303, password=NEW_PASSWORD)
        json_login(site, 200, name, NEW_PASSWORD)


def test_a_browser_can_open_any_number_of_links(site, inbox):
    browser = site.browser()
    for number in range(10):
        site.create_account(f"n{number}")
        ask_for_reset(browser, f"n{number}")

        assert f"signs n{number} out" in text_of(browser.visit(inbox.link()))
    assert len(browser.cookies["paifang_reset_password"]) < 500


def test_back_after_a_reset_leads_on(site, alice, inbox):
    ask_for_reset(browser := site.browser())
    reset(browser, inbox.link())

    page = browser.visit("/reset-password")

    assert "A link works once" in text_of(page)
    assert browser.follow_here(page.click("Go to your account")).request.path == "/account/apps"


def test_back_after_verifying_says_that_it_is_done(site, alice, inbox):
    resend(alice)
    page = alice.visit(inbox.link())
    page.forms["verify"].submit(status=303)

    assert "alice@example.com is already verified" in text_of(alice.visit(page.request.path_qs))
    assert verified(site) == ["alice@example.com"]


def test_an_invitations_sign_in_page_works_in_another_browser(site, alice, merchant):
    address, other = site.browser().visit(Team(merchant).invite()).request.path_qs, site.browser()

    page = other.follow_here(other.sign_in("alice", page=other.get(address)))

    page.forms["join"].submit(status=303)


def test_a_dead_invitation_asks_for_no_password(site, merchant):
    page = site.browser().visit(Team(merchant).invite()[:-5])

    assert "ask its sender for a new one" in text_of(page)
    assert ways_on(page)
