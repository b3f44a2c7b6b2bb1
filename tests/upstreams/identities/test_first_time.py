"""An identity that is bound to no account."""

import pytest
from sqlalchemy import select

from models import User
from tests.support.factors import Key
from tests.support.site import query_of, submit, text_of
from tests.support.steps import reset
from tests.upstreams.identities.steps import (
    choose,
    come_back,
    holders,
    lets_in,
    name_of,
    newcomer,
    set_out,
)

NOTICE = "Signing in binds the GitHub account octocat to yours"


@pytest.fixture
def visitor(site):
    return site.browser()


@pytest.fixture
def login(visitor, github):
    """The sign-in page that binds."""
    return choose(visitor, come_back(visitor, github), "bind")


def test_a_new_account_is_plain_and_is_found_again(site, github, visitor):
    page = come_back(visitor, github)
    assert page.forms[0]["new_username"].value == "octocat"

    choose(visitor, page, "create")

    [user] = site.rows(select(User))
    assert (user.account_type, user.password_hash) == ("user", None)
    assert (user.email, user.email_verified) == ("octocat@example.org", True)
    github.person["login"] = "renamed"
    assert lets_in(site, github) == "octocat"
    assert site.browser().sign_in("octocat", "").status_int == 400


def test_an_email_links_nothing_and_blocks_nothing(site, github, visitor):
    site.create_account("alice")
    github.emails[1]["email"] = "Alice@example.com"

    page = come_back(visitor, github)

    assert "If it is yours, bind to it" in text_of(page)
    assert name_of(visitor) is None
    assert choose(visitor, page, "create", new_username="ALICE").status_int == 400
    choose(visitor, page, "create", new_username="octocat")
    assert site.rows(select(User.email).order_by(User.id)) == ["alice@example.com", None]
    assert holders(site) == ["octocat"]


@pytest.mark.slow
def test_closed_sign_up_leaves_binding(site, github, admin, visitor):
    opened = come_back(visitor, github)
    submit(admin.get("/admin/settings").forms[0], 303, sign_up="nobody")

    assert choose(visitor, opened, "create").status_int == 403

    buttons = come_back(visitor, github).html.select("[name=choice]")
    assert ([button["value"] for button in buttons], holders(site)) == (["bind"], [])


def test_signing_in_binds_and_goes_on_to_the_app(site, github, public_app, visitor):
    site.create_account("alice")
    visitor.clicks_twice = True
    page = come_back(visitor, github, visitor.visit(public_app.authorize_url(prompt="login")))
    page = visitor.sign_in("alice", "a wrong guess", choose(visitor, page, "bind"))
    assert NOTICE in text_of(page)
    assert "to continue to Reader" in text_of(page)
    assert not page.html.find(id="providers")

    consent = visitor.follow_here(visitor.sign_in("alice", page=page))

    assert "GitHub is bound" in text_of(consent)
    assert "code" in query_of(visitor.decide(consent).location)
    assert (lets_in(site, github), holders(site)) == ("alice", ["alice"])


def test_nothing_is_bound_before_the_second_factor(site, phone, visitor, login):
    page = visitor.follow_here(visitor.sign_in("alice", page=login))
    assert NOTICE in text_of(page)
    submit(page.forms["second-step"], 400, otp="000000")
    assert holders(site) == []

    submit(page.forms["second-step"], 303, otp=phone.code())

    assert holders(site) == ["alice"]


@pytest.mark.slow
def test_a_passkey_binds(site, alice, login):
    submit(login.forms["passkey"], 303, credential=Key.of(alice).get(login))

    assert holders(site) == ["alice"]


@pytest.mark.slow
def test_a_forgotten_password_does_not_lose_it(site, alice, inbox, visitor, login):
    submit(login.click("Forgot password").forms["forgot"], 303, username="alice")

    choose(visitor, visitor.follow_here(reset(visitor, inbox.link())), "bind")

    assert holders(site) == ["alice"]


@pytest.mark.parametrize(("choice", "bound"), [("bind", 2), ("skip", 1)])
@pytest.mark.slow
def test_after_another_sites_page_it_is_shown_again(site, campus, visitor, login, choice, bound):
    newcomer(site, campus, "alice")
    url = set_out(visitor, login, "cas")
    assert query_of(url)["renew"] == "true"

    page = visitor.visit(campus.allow(url))

    assert "able to sign in as alice. GitHuboctocat" in text_of(page)
    assert holders(site) == ["alice"]
    choose(visitor, page, choice)
    assert (name_of(visitor), holders(site)) == ("alice", ["alice"] * bound)
    visitor.get(page.request.path_qs, status=400)


@pytest.mark.slow
def test_a_second_unbound_identity_signs_nobody_in(site, campus, visitor, login):
    page = come_back(visitor, campus, login)

    assert "not bound to an account here either" in text_of(page)
    assert NOTICE in text_of(page.click("Start again"))


def test_whoever_merely_signs_in_later_gets_nothing(site, visitor, login):
    site.create_account("bob")
    choice_page = "/login/with/github/new?identity=" + query_of(login.request.GET["next"])["bind"]

    visitor.sign_in("bob")

    visitor.visit(login.request.GET["next"])
    assert NOTICE in text_of(choose(visitor, visitor.get(choice_page), "bind"))
    assert holders(site) == []


@pytest.mark.slow
def test_it_is_not_mine_leads_to_a_plain_sign_in(site, visitor, login):
    site.create_account("bob")

    visitor.sign_in("bob", page=login.click("It is not mine"))

    assert (name_of(visitor), holders(site)) == ("bob", [])


def test_a_session_that_was_there_signs_in_again(site, github, alice):
    login = choose(alice, come_back(alice, github), "bind")
    assert holders(site) == []

    alice.sign_in("alice", page=login)

    assert holders(site) == ["alice"]


def test_its_addresses_are_of_no_use_in_another_browser(site, github, visitor):
    site.create_account("bob")
    page, other = come_back(visitor, github), site.browser()
    login = other.get(choose(visitor, page, "bind").request.path_qs)

    other.get(page.request.path_qs, status=400)
    end = other.follow_here(other.sign_in("bob", page=login))

    assert NOTICE not in text_of(login)
    assert "nothing was bound" in text_of(end)
    assert holders(site) == []


@pytest.mark.slow
def test_of_two_that_wait_one_is_bound(site, github, visitor, login):
    site.create_account("alice")
    page = come_back(second := site.browser(), github)
    newcomer(site, github)

    signed_in = visitor.follow_here(visitor.sign_in("alice", page=login))
    refused = choose(second, page, "create", new_username="twin")

    assert "bound to another account" in text_of(signed_in)
    assert "bound to another account" in text_of(refused)
    assert site.rows(select(User.username).order_by(User.id)) == ["alice", "octocat"]
    assert holders(site) == ["octocat"]
