from datetime import timedelta
from urllib.parse import urlencode

import pytest
import time_machine
from argon2 import PasswordHasher
from sqlalchemy import select, update

from core import clock
from models import User
from tests.support.site import PASSWORD, text_of


@pytest.mark.parametrize("login", ["alice", "ALICE", " alice ", "Alice@Example.com", "ａｌｉｃｅ"])
def test_by_name_or_email(site, login):
    site.create_account("alice")
    browser = site.browser()

    assert browser.sign_in(login).status_int == 303
    assert browser.is_signed_in


def test_failures_look_the_same_whether_or_not_the_account_exists(site):
    site.create_account("alice")
    site.create_account("banned")
    site.execute(update(User).where(User.username == "banned").values(disabled_at=clock.now()))
    attempts = [("alice", "wrong"), ("nobody", PASSWORD), ("banned", PASSWORD), ("\x00", "")]

    pages = [site.browser().sign_in(*attempt) for attempt in attempts]

    assert {page.status_int for page in pages} == {400}
    [message] = {text_of(page) for page in pages}
    assert "do not match an account" in message


def test_a_session_from_before_the_sign_in_is_worth_nothing_after_it(site):
    site.create_account("alice")
    browser = site.browser()
    page = browser.get("/login")
    planted = browser.twin()

    browser.sign_in("alice", page=page)

    assert not planted.is_signed_in
    browser.post("/logout", {"csrf_token": page.forms[0]["csrf_token"].value}, status=400)
    assert browser.is_signed_in


def test_signing_out_also_ends_a_stolen_cookie(site, alice):
    stolen = alice.twin()
    assert stolen.is_signed_in

    alice.get("/res/clients.html").forms["sign-out"].submit(status=303)

    assert not alice.is_signed_in
    assert not stolen.is_signed_in


def test_a_link_cannot_sign_anyone_out(alice):
    page = alice.get("/logout")
    assert alice.is_signed_in

    page.forms[0].submit(status=303)
    assert not alice.is_signed_in


def test_a_sign_in_lasts_two_weeks(alice):
    with time_machine.travel(clock.now() + timedelta(days=13)):
        assert alice.is_signed_in
    with time_machine.travel(clock.now() + timedelta(days=15)):
        assert not alice.is_signed_in


def test_a_cookie_from_a_node_whose_clock_is_ahead_is_taken(alice):
    with time_machine.travel(clock.after(5)):
        alice.get("/account").forms["profile"].submit(status=303)

    assert alice.is_signed_in


def test_a_disabled_account_is_signed_out(site, alice):
    site.execute(update(User).values(disabled_at=clock.now()))

    assert not alice.is_signed_in


@pytest.mark.real_hashing
def test_a_weaker_hash_is_replaced_at_sign_in(site):
    site.create_account("alice")
    site.execute(update(User).values(password_hash=PasswordHasher(1, 64, 1).hash(PASSWORD)))

    assert site.browser().sign_in("alice").status_int == 303
    assert "m=19456,t=2" in site.rows(select(User.password_hash))[0]


def test_the_person_comes_back_to_the_page_that_they_wanted(site):
    site.create_account("alice")
    browser = site.browser()

    response = browser.sign_in("alice", page=browser.visit("/res/clients.html?q=%E5%BC%A0"))

    assert response.headers["Location"] == "/res/clients.html?q=%E5%BC%A0"


@pytest.mark.parametrize(
    "target",
    [
        *("https://evil.example", "//evil.example", "///evil.example", "/\\evil.example"),
        *("/\t/evil.example", " //evil.example", "javascript:alert(1)", "http:evil.example"),
        *("/a\r\nSet-Cookie: a=b", "//[", "/\u3002"),
    ],
)
def test_next_never_leaves_the_site(site, target):
    site.create_account("alice")
    query = urlencode({"next": target})

    signed_in = site.browser().post_form(f"/login?{query}", username="alice", password=PASSWORD)
    switched = site.browser().get(f"/language/zh?{query}")

    assert signed_in.headers["Location"] == switched.headers["Location"] == "/"
