"""What people do to their own account."""

import re

import pytest
import time_machine
from sqlalchemy import select, update
from webtest import Upload

from core import clock
from models import AuditEvent, Image, Organization, User
from tests.support.pictures import picture
from tests.support.site import PASSWORD, bearer, field_error, submit, text_of
from tests.support.teams import MARKUP, Team, names

NEW_PASSWORD = "a different password"
FIREFOX = "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0"


def claims_of(person, app):
    return app.userinfo(person.tokens_for(app)["access_token"]).json


def second_device(site, user_agent=FIREFOX):
    browser = site.browser("192.0.2.77")
    browser.extra_environ["HTTP_USER_AGENT"] = user_agent
    browser.sign_in("alice")
    return browser


def delete_account(person, name):
    return submit(person.get("/account/delete").forms["delete"], username=name)


def test_apps_see_the_display_name_and_avatar(site, alice, public_app):
    form = alice.get("/account").forms["profile"]
    submit(form, 303, display_name="爱丽丝", avatar_file=picture())

    claims = claims_of(alice, public_app)

    assert (claims["name"], claims["preferred_username"]) == ("爱丽丝", "alice")
    assert site.http.get(claims["picture"]).content_type == "image/png"
    submit(alice.get("/account").forms["profile"], 303, remove_avatar=True)
    site.http.get(claims["picture"], status=404)


def test_a_refused_profile_keeps_the_input_and_changes_nothing(alice, public_app):
    svg = Upload("me.svg", b"<svg xmlns='http://www.w3.org/2000/svg'/>")

    page = submit(alice.get("/account").forms["profile"], 400, display_name="Al", avatar_file=svg)

    assert "not a PNG" in field_error(page, "avatar_file")
    assert page.forms["profile"]["display_name"].value == "Al"
    assert claims_of(alice, public_app)["name"] == "alice"
    assert field_error(submit(page.forms["profile"], 400, display_name="a" * 51), "display_name")


def test_a_new_password_ends_other_sign_ins_and_console_tokens(site, alice):
    other, token = second_device(site), site.console_token("alice")
    form = alice.get("/account/password").forms["password"]

    submit(form, 303, current_password=PASSWORD, password=NEW_PASSWORD)

    assert alice.is_signed_in
    assert not other.is_signed_in
    site.http.get("/api/v1/apps", headers=bearer(token), status=401)
    assert other.sign_in("alice").status_int == 400
    assert other.sign_in("alice", NEW_PASSWORD).status_int == 303


def test_a_password_change_needs_the_current_one_and_limits_guesses(site, alice):
    form = alice.get("/account/password").forms["password"]

    short = submit(form, 400, current_password=PASSWORD, password="short")
    assert field_error(short, "password") == "Use at least 8 characters."
    for _ in range(10):
        page = submit(form, 400, current_password="a wrong guess", password=NEW_PASSWORD)
        assert field_error(page, "current_password")
    submit(form, 429, current_password=PASSWORD)

    assert site.browser().sign_in("alice").status_int == 303


def test_a_new_email_is_unverified_and_cannot_be_anothers(site, alice, public_app):
    form = alice.get("/account/email").forms["email"]

    assert field_error(submit(form, 400, email="SHOP@example.com"), "email")
    assert field_error(submit(form, 400, email="nonsense"), "email")
    submit(form, 303, email="new@example.com")

    claims = claims_of(alice, public_app)
    assert (claims["email"], claims["email_verified"]) == ("new@example.com", False)


@pytest.mark.parametrize("page", ["password", "email", "export", "delete"])
def test_a_sensitive_page_asks_for_a_fresh_sign_in(alice, page):
    with time_machine.travel(clock.after(21 * 60)):
        assert alice.post_form(f"/account/{page}").location.startswith("/login")
        login = alice.visit(f"/account/{page}")
        assert "This change is sensitive" in text_of(login)

        assert page in alice.follow_here(alice.sign_in("alice", page=login)).forms


def test_an_apps_last_use_follows_its_requests(alice, confidential_app):
    with time_machine.travel(clock.after(86400).replace(hour=12)) as traveller:
        token = alice.tokens_for(confidential_app)["access_token"]
        traveller.shift(30 * 60)
        assert "Last used 30 minutes ago" in text_of(alice.get("/account/apps"))

        confidential_app.userinfo(token)

        assert "Last used just now" in text_of(alice.get("/account/apps"))


def test_revoking_an_app_ends_its_tokens_and_its_consent(alice, confidential_app):
    assert "No app can use your account" in text_of(alice.visit("/"))
    tokens = alice.tokens_for(confidential_app, scope="email")
    page = alice.get("/account/apps")
    assert "Last used just now" in text_of(page)
    assert "email address" in page.html.select_one(".row-points").text

    page.click("Revoke").forms["confirm"].submit(status=303)

    assert not confidential_app.works(tokens["access_token"])
    confidential_app.refresh(tokens["refresh_token"], status=400)
    assert "Authorize Ledger" in text_of(alice.visit(confidential_app.authorize_url(scope="email")))


def test_a_device_is_named_and_can_be_signed_out(site, alice):
    other = second_device(site)
    page = alice.get("/account/devices?q=firefox")
    assert names(page) == ["Firefox on Windows"]
    assert "192.0.2.77" in text_of(page)

    page.click("Sign it out").forms["confirm"].submit(status=303)

    assert (alice.is_signed_in, other.is_signed_in) == (True, False)


def test_all_other_devices_can_be_signed_out(site, alice):
    others = [second_device(site), second_device(site, MARKUP)]
    page = alice.get("/account/devices")
    assert MARKUP in names(page)

    page.click("Sign out the others").forms["confirm"].submit(status=303)

    assert [browser.is_signed_in for browser in (alice, *others)] == [True, False, False]


def test_the_history_is_ones_own_and_can_be_searched(site, alice, public_app):
    site.browser("192.0.2.66").sign_in("alice", "a wrong guess")
    alice.authorize(public_app)

    assert names(alice.get("/account/history")) == [
        *("App authorized", "Sign-in failed", "Signed in", "Account created")
    ]
    for search in ("failed", "192.0.2.66"):
        assert names(alice.get("/account/history", {"q": search})) == ["Sign-in failed"]
    assert names(alice.get("/account/history?q=reader")) == ["App authorized"]


def test_the_export_holds_ones_data_and_no_secret(site, alice, public_app):
    alice.authorize(public_app)

    reply = alice.get("/account/data").click("Export data").forms["export"].submit()

    assert "attachment" in reply.headers["Content-Disposition"]
    assert reply.json["account"]["email"] == "alice@example.com"
    assert reply.json["authorizations"][0]["client_id"] == public_app.client_id
    assert reply.json["devices"][0]["address"] == "192.0.2.1"
    assert reply.json["history"][0]["action"] == "account.exported"
    assert "argon2" not in reply.text
    assert not re.search(r"\bshop\b", reply.text)


def test_deletion_removes_the_account_its_tokens_and_its_own_apps(site, alice, public_app):
    submit(alice.get("/account").forms["profile"], avatar_file=picture())
    token, own_app = alice.tokens_for(public_app)["access_token"], alice.register()
    assert "deleted too: 1" in text_of(alice.get("/account/delete"))
    assert field_error(delete_account(alice, "bob"), "username")

    assert "Your account is deleted" in delete_account(alice, "alice").follow()

    assert not alice.is_signed_in
    assert not public_app.works(token)
    site.http.get(f"/oauth/apps/{own_app.client_id}/public", status=404)
    assert site.rows(select(User.username)) == site.rows(select(Organization.name)) == ["shop"]
    assert site.rows(select(Image)) == []
    assert site.rows(select(AuditEvent.address).filter_by(action="grant.given")) == [""]


def test_deletion_leaves_no_organization_or_site_without_an_owner(alice, merchant, admin):
    team = Team(merchant)
    team.add(alice, "developer")

    assert "no owner" in merchant.get("/account/delete", status=409)
    merchant.post_form("/account/delete", 409, username="shop")
    admin.post_form("/account/delete", 409, username="root")

    team.set_role("alice", "owner")
    assert delete_account(merchant, "shop").status_int == 303
    assert team.members(by=alice) == {"alice": "Owner"}


def test_an_email_cannot_be_an_imported_members_name(site, alice, merchant):
    name = "old@example.com"
    site.execute(update(User).filter_by(username="shop").values(username=name, username_key=name))
    sign_up = site.browser().get("/signup").forms[0]

    submit(alice.get("/account/email").forms["email"], 400, email=name)
    submit(sign_up, 400, username="eve", email=name, password=NEW_PASSWORD)
