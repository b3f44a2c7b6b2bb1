"""The rules for sign-up, on an account that is made through a provider."""

import pytest
from sqlalchemy import select

from models import SignUpInvitation
from tests.accounts.sign_up.steps import confirm, newcomers, send_again, type_code
from tests.support.challenge import answer_to
from tests.support.sign_up import invite, mailed_code, set_rules
from tests.support.site import field_error, submit, text_of
from tests.upstreams.identities.steps import choose, come_back, later, name_of


@pytest.fixture
def browser(site):
    return site.browser()


def offers_to_create(page):
    return page.html.find(attrs={"value": "create"}) is not None


def force_create(browser, page, **fields):
    fields |= {"choice": "create", "new_username": "octocat"}
    return browser.post_form(page.request.path_qs, **fields)


def test_an_address_that_the_provider_verified_needs_no_mail(site, admin, inbox, github, browser):
    set_rules(admin, email_domains="example.org")
    page = come_back(browser, github)
    assert "email" not in page.forms[0].fields

    force_create(browser, page, email="someone.else@example.org")

    assert newcomers(site) == [("octocat", "octocat@example.org", True)]
    assert inbox.take() == []


@pytest.mark.parametrize("has_emails", [False, True], ids=["none", "at another domain"])
def test_another_address_is_asked_for_and_proved(
    site, admin, inbox, github, browser, public_app, has_emails
):
    set_rules(admin, email_domains="example.edu")
    github.emails = github.emails if has_emails else []
    page = come_back(browser, github, browser.visit(public_app.authorize_url()))
    for refused in ("", "octocat@example.org"):
        assert field_error(choose(browser, page, "create", email=refused), "email")

    page = choose(browser, page, "create", email="octo@example.edu")
    assert newcomers(site) == []
    consent = type_code(browser, mailed_code(inbox), page)

    assert "code=" in browser.decide(consent).location
    assert newcomers(site) == [("octocat", "octo@example.edu", True)]
    come_back(other := site.browser(), github)
    assert name_of(other) == "octocat"


@pytest.fixture
def code(admin, inbox, github, browser):
    set_rules(admin, verified_email=True)
    github.emails = []
    choose(browser, come_back(browser, github), "create", email="octo@example.com")
    return mailed_code(inbox)


@pytest.mark.slow
def test_whoever_finds_it_later_cannot_give_their_address(site, admin, inbox, campus, browser):
    set_rules(admin, verified_email=True)
    first_time = come_back(browser, campus)
    with later(minutes=10):
        choose(browser, first_time, "create", new_username="zhang")
        inbox.take()
        left_open = send_again(browser, email="zhang@example.org")
        code = mailed_code(inbox)

    with later(minutes=16):
        refused = submit(left_open.forms["again"], 400, email="next@example.com")
        assert "too late to change" in text_of(refused)
        assert inbox.take() == []
        assert "email" not in send_again(browser).forms["again"].fields
        assert mailed_code(inbox) == code
        type_code(browser, code)

    assert newcomers(site) == [("zhang", "zhang@example.org", True)]


@pytest.mark.slow
def test_it_is_named_and_can_be_cancelled(site, admin, inbox, campus, browser, public_app):
    set_rules(admin, verified_email=True)
    first_time = come_back(browser, campus, browser.visit(public_app.authorize_url()))
    page = choose(browser, first_time, "create", new_username="zhang")
    assert "the account zhang, and binds this to it: Campus20260001" in text_of(page)
    handle = browser.cookies["paifang_sign_up"]

    login = browser.follow_here(submit(page.forms["cancel"], 303))

    assert "to continue to Reader" in text_of(login)
    assert "Type the code" not in text_of(login)
    confirm(site, 404, {"sign_up": handle}, mailed_code(inbox))
    browser.get(first_time.request.path_qs, status=400)


@pytest.mark.slow
def test_the_api_cannot_finish_it_without_the_identity(site, browser, code):
    confirm(site, 403, {"sign_up": browser.cookies["paifang_sign_up"]}, code)

    assert newcomers(site) == []


@pytest.mark.slow
def test_no_account_is_made_if_the_provider_is_gone_meanwhile(site, browser, code, configure):
    configure(upstreams=[])

    assert "no longer offers" in text_of(type_code(browser, code))
    assert newcomers(site) == []


@pytest.mark.slow
def test_without_mail_only_a_verified_address_gets_in(admin, inbox, github, browser, configure):
    set_rules(admin, verified_email=True)
    configure(mail=None)
    assert offers_to_create(come_back(browser, github))
    github.emails = []

    page = come_back(browser, github)

    assert not offers_to_create(page)
    assert "cannot send the mail" in text_of(page)
    assert force_create(browser, page, email="octo@example.com").status_int == 403


def test_an_invitation_is_needed_and_survives_the_trip(site, admin, github, browser):
    set_rules(admin, by_invitation=True)
    page = come_back(browser, github)
    assert not offers_to_create(page)
    assert "by invitation" in text_of(page)
    assert force_create(browser, page).status_int == 403

    choose(browser, come_back(browser, github, browser.visit(invite(admin))), "create")

    assert name_of(browser) == "octocat"
    assert site.rows(select(SignUpInvitation.uses)) == [1]


@pytest.mark.slow
def test_an_invitation_is_pasted_on_the_page_itself(site, admin, github, browser, public_app):
    set_rules(admin, by_invitation=True)
    page = come_back(browser, github, browser.visit(public_app.authorize_url()))
    assert force_create(browser, page).html.find(id="identity")
    page = browser.follow_here(submit(page.forms[0], invitation="half a link"))
    assert "copied whole" in text_of(page)

    page = browser.follow_here(submit(page.forms[0], invitation=invite(admin)))

    assert "Your invitation is accepted" in text_of(page)
    assert "code=" in browser.decide(choose(browser, page, "create")).location
    assert name_of(browser) == "octocat"


def test_creating_needs_the_challenge(site, admin, github, browser):
    set_rules(admin, challenge=True)

    page = choose(browser, come_back(browser, github), "create")
    assert "check against bots was not done" in text_of(page)
    choose(browser, page, "create", altcha=answer_to(page))

    assert name_of(browser) == "octocat"


@pytest.mark.slow
def test_binding_needs_none_of_it(site, admin, inbox, github, browser):
    set_rules(admin, email_domains="example.edu", by_invitation=True, challenge=True)
    site.create_account("alice")

    browser.sign_in("alice", page=choose(browser, come_back(browser, github), "bind"))

    come_back(other := site.browser(), github)
    assert name_of(other) == "alice"
