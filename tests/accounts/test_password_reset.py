import pytest
import time_machine
from sqlalchemy import select, update

from core import clock, crypto
from models import AccountLink, User
from tests.support.oidc import id_claims
from tests.support.site import ISSUER, bearer, field_error, query_of, submit, text_of
from tests.support.steps import (
    NEW_PASSWORD,
    ask_for_reset,
    change_email,
    change_password,
    json_login,
    reset,
)


@pytest.fixture
def link(site, alice, inbox):
    ask_for_reset(site.browser(), "ALICE@example.com")
    return inbox.link()


def handed_over(site, admin):
    [user_id] = site.rows(select(User.id).filter_by(username="alice"))
    page = admin.get(f"/admin/users/{user_id}").click("Issue reset link")
    return page.forms["confirm"].submit().html.find(id="link").text.removeprefix(ISSUER)


def test_a_reset_ends_what_the_old_password_let_in(site, alice, public_app, inbox, link):
    tokens, console = alice.tokens_for(public_app), site.console_token("alice")
    browser = site.browser()

    reset(browser, link)

    assert browser.is_signed_in
    assert not alice.is_signed_in
    assert not public_app.works(tokens["access_token"])
    public_app.refresh(tokens["refresh_token"], status=400)
    site.http.get("/api/v1/apps", headers=bearer(console), status=401)
    json_login(site, 401)
    json_login(site, 200, password=NEW_PASSWORD)
    assert inbox.subjects() == ["Your password was reset"]
    assert site.rows(select(User.username).filter_by(email_verified=True)) == ["alice"]


def test_the_token_is_hashed_and_leaves_the_address_at_once(site, link):
    token, browser = query_of(link)["token"], site.browser()

    assert site.rows(select(AccountLink.hash)) == [crypto.digest(token)]
    assert browser.get(link, status=303).location == "/reset-password"
    page = browser.get("/reset-password")
    assert page.text.count(token) == 1
    assert page.forms["reset"]["token"].value == token
    assert "reset" in page.click("简体中文").follow().forms


def test_one_use_spends_every_link(site, inbox, link):
    ask_for_reset(site.browser())
    other = inbox.link()
    opened = site.browser().visit(link)
    assert field_error(reset(site.browser(), link, 400, password="short"), "password")

    reset(site.browser(), link)

    submit(opened.forms["reset"], 404, password="yet another password")
    assert site.browser().visit(other).status_int == 404


@pytest.mark.parametrize("change", ["password", "email and back", "disabled", "an hour"])
def test_a_link_dies(site, alice, link, change):
    opened = site.browser().visit(link)
    if change == "password":
        change_password(alice)
    if change == "email and back":
        change_email(alice, "new@example.com")
        change_email(alice, "alice@example.com")
    if change == "disabled":
        site.execute(update(User).values(disabled_at=clock.now()))

    with time_machine.travel(clock.after(3601 if change == "an hour" else 0)):
        submit(opened.forms["reset"], 404, password="yet another password")


@pytest.mark.parametrize("query", ["", "?token=", "?token=%00%ff", "?token=" + "x" * 8000])
def test_a_mangled_link_says_so(site, query):
    assert "Get a new link" in site.browser().visit(f"/reset-password{query}")


def test_the_limit_on_an_account_is_silent_and_that_on_an_address_is_not(site, alice, inbox):
    browser = site.browser()
    assert field_error(ask_for_reset(browser, "", 400), "username")

    for _ in range(30):
        ask_for_reset(browser)

    assert len(inbox.take()) == 5
    ask_for_reset(browser, "nobody", 429)


@pytest.mark.parametrize("same_browser", [True, False])
def test_a_waiting_authorization_goes_on_where_it_began(
    site, alice, public_app, inbox, same_browser
):
    browser = site.browser()
    page = browser.visit(public_app.authorize_url()).click("Forgot password")
    submit(page.forms["forgot"], 303, username="alice")
    browser = browser if same_browser else site.browser()

    page = browser.follow_here(reset(browser, inbox.link()))

    if same_browser:
        public_app.redeem(query_of(browser.decide(page).location)["code"])
    else:
        assert page.request.path == "/account/apps"


def test_the_second_factor_comes_before_the_new_password(site, public_app, phone, link):
    browser = site.browser()

    assert field_error(reset(browser, link, 400), "otp")
    assert field_error(reset(browser, link, 400, otp=phone.code(5)), "otp")
    assert json_login(site, 401)["error"] == "otp_required"
    reset(browser, link, 400, password="short", otp=phone.code())
    reset(browser, link, otp=phone.code())

    assert id_claims(browser, public_app, scope="openid")["amr"] == ["pwd", "otp", "mfa"]
    assert json_login(site, 401, password=NEW_PASSWORD)["error"] == "otp_required"


def test_a_passkey_will_do_as_that_factor(site, key, link):
    page = site.browser().visit(link)

    submit(page.forms["reset"], 400, password=NEW_PASSWORD, credential="{}")
    submit(page.forms["reset"], 303, credential=key.get(page))


def test_with_no_mail_an_admin_issues_the_link(site, alice, admin):
    browser = site.browser()
    assert "Ask an admin" in text_of(browser.get("/login").click("Forgot password"))
    browser.post_form("/forgot-password", 400, username="alice")
    first, second = handed_over(site, admin), handed_over(site, admin)

    assert browser.visit(first).status_int == 404
    with time_machine.travel(clock.after(23 * 3600)):
        reset(browser, second)

    json_login(site, 200, password=NEW_PASSWORD)
    assert site.rows(select(User.email).filter_by(email_verified=True)) == []
    assert site.audited().count("account.reset_link_issued") == 2


def test_who_may_issue_a_link_and_for_whom(site, alice, admin):
    [user_id] = site.rows(select(User.id).filter_by(username="alice"))
    url = f"/admin/users/{user_id}/reset-link"

    alice.post_form(url, 403)
    site.execute(update(User).filter_by(id=user_id).values(source="forum", source_id="7"))
    assert "belongs to the forum" in admin.post_form(url, 409)
    assert site.rows(select(AccountLink)) == []
    with time_machine.travel(clock.after(21 * 60)):
        assert admin.post_form(url, 303).location.startswith("/login")
