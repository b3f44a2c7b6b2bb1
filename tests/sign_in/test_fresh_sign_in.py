"""A sensitive change needs a sign-in from the last ten minutes, and a late one loses nothing."""

from contextlib import contextmanager

import pytest
import time_machine
from sqlalchemy import select

from core import clock
from models import User
from tests.support.factors import Key, Phone, recovery_codes
from tests.support.site import PASSWORD, submit, text_of
from tests.support.steps import NEW_PASSWORD, json_login

UNSENT = "Nothing was changed yet"


@contextmanager
def minutes_later(minutes):
    with time_machine.travel(clock.after(minutes * 60)):
        yield


def sign_in_again(browser, reply, name):
    login = browser.follow_here(reply)
    assert "This change is sensitive" in text_of(login)
    return browser.follow_here(browser.sign_in(name, page=login))


@pytest.mark.parametrize(("minutes", "email"), [(9, "new@example.com"), (11, "alice@example.com")])
def test_a_form_that_was_opened_in_time_must_be_sent_in_time(site, alice, minutes, email):
    form = alice.get("/account/email").forms["email"]

    with minutes_later(minutes):
        submit(form, 303, email="new@example.com")

    assert site.rows(select(User.email)) == [email]


@pytest.mark.parametrize(
    ("path", "typed"),
    [
        ("/account/email", {"email": "new@example.com"}),
        ("/admin/settings", {"name": "水木", "app_quota": "7", "sign_up": "nobody"}),
        ("/admin/users/{}/groups", {"groups": "staff"}),
        ("/admin/users/{}/type", {"account_type": "merchant"}),
    ],
)
def test_a_late_form_opens_again_as_it_was_filled_in(site, admin, path, typed):
    def form_on(page):
        [form] = {each for each in page.forms.values() if set(typed) <= set(each.fields)}
        return form

    site.create_account("bob")
    path = path.format(*site.rows(select(User.id).filter_by(username="bob")))
    form = form_on(admin.get(path))

    with minutes_later(11):
        page = sign_in_again(admin, submit(form, **typed), "root")

        assert UNSENT in text_of(page)
        assert UNSENT not in text_of(admin.get(path))
        form_on(page).submit(status=303)
        assert {name: form_on(admin.get(path))[name].value for name in typed} == typed


def test_a_late_button_leads_back_to_its_question(site, admin):
    site.create_account("bob")
    [bob] = site.rows(select(User.id).filter_by(username="bob"))
    admin.post_form(f"/admin/users/{bob}/disable", 303)

    with minutes_later(11):
        page = sign_in_again(admin, admin.post_form(f"/admin/users/{bob}/enable"), "root")
        json_login(site, 401, "bob")
        page.forms["confirm"].submit(status=303)
        json_login(site, 200, "bob")


def test_what_was_typed_goes_to_no_other_account(site, alice):
    site.create_account("bob")
    form = alice.get("/account/email").forms["email"]

    with minutes_later(11):
        page = sign_in_again(alice, submit(form, email="new@example.com"), "bob")

    assert page.forms["email"]["email"].value == "bob@example.com"


def test_a_late_password_is_neither_set_nor_kept(site, alice):
    form = alice.get("/account/password").forms["password"]

    with minutes_later(11):
        reply = submit(form, current_password=PASSWORD, password=NEW_PASSWORD)
        assert len(alice.cookies["paifang_unsaved"]) < 100
        assert UNSENT in text_of(sign_in_again(alice, reply, "alice"))

    json_login(site, 200)


def test_a_scanned_code_outlasts_the_new_sign_in(alice):
    page = alice.get("/account/authenticator")
    phone = Phone(page)

    with minutes_later(11):
        page = sign_in_again(alice, submit(page.forms["authenticator"], otp=phone.code(0)), "alice")

        assert recovery_codes(submit(page.forms["authenticator"], 200, otp=phone.code(0)))


def test_another_browser_gets_another_seed(site, alice):
    other = site.browser()
    other.sign_in("alice")

    assert len({Phone(each.get("/account/authenticator")).seed for each in (alice, other)}) == 2


def test_renaming_a_passkey_is_sensitive_too(alice):
    Key.of(alice)
    path = alice.get("/account/security").click("Rename").request.path

    with minutes_later(11):
        assert alice.get(path).location.startswith("/login")
