from concurrent.futures import ThreadPoolExecutor

import pytest
import time_machine
from sqlalchemy import select, update

from core import clock, passwords
from models import User
from services import accounts
from tests.support.factors import Key
from tests.support.site import PASSWORD, query_of, submit, text_of
from tests.support.steps import ask_for_reset, change_email, json_login, reset


def verified(site):
    return site.rows(select(User.email).filter_by(email_verified=True))


def sign_up(browser, name, email):
    return submit(
        browser.get("/signup").forms[0], 303, username=name, email=email, password=PASSWORD
    )


def elsewhere(request):
    """Make a request in the middle of another."""
    with ThreadPoolExecutor(1) as pool:
        pool.submit(request).result()


def resend(person, status=303):
    return person.get("/account/security").forms["verify"].submit(status=status)


def test_sign_up_sends_a_link_that_a_scanner_cannot_spend(site, inbox, public_app):
    bob = site.browser()
    assert "We sent a link to b@example.com" in bob.follow_here(
        sign_up(bob, "bob", "b@example.com")
    )
    link = inbox.link()

    site.browser().visit(link)
    site.browser().head(link)
    assert verified(site) == []
    done = bob.visit(link).forms["verify"].submit(status=303)

    assert "Your email is verified" in text_of(done.follow())
    assert public_app.userinfo(bob.tokens_for(public_app)["access_token"]).json["email_verified"]
    assert bob.visit(link).status_int == 404
    assert "verify" not in bob.get("/account/security").forms


def test_json_sign_up_sends_one_too(site, inbox):
    site.http.post_json("/api/v1/auth/register", {"email": "b@example.com", "password": PASSWORD})

    phone = site.browser()

    login = phone.visit(inbox.link()).click("Sign in")
    back = phone.follow_here(submit(login.forms[0], 303, password=PASSWORD))
    back.forms["verify"].submit(status=303)

    assert verified(site) == ["b@example.com"]


@pytest.mark.parametrize("reader", [None, "alice"])
def test_only_the_accounts_holder_can_verify(site, inbox, reader):
    sign_up(site.browser(), "stranger", "ann@example.com")
    link, ann = inbox.link(), site.person(reader) if reader else site.browser()

    ann.post_form("/verify-email", token=query_of(link)["token"])

    assert verified(site) == []
    page = ann.visit(link)
    assert "first sign in as stranger" in text_of(page)
    assert not page.forms


def test_a_reset_verifies_only_by_taking_the_account_from_whoever_made_it(site, inbox, public_app):
    stranger = site.browser()
    sign_up(stranger, "stranger", "ann@example.com")
    token = stranger.tokens_for(public_app)["access_token"]
    inbox.take()
    ask_for_reset(stranger, "stranger")

    reset(site.browser(), inbox.link())

    assert verified(site) == ["ann@example.com"]
    assert not stranger.is_signed_in
    assert not public_app.works(token)
    json_login(site, 401, "stranger")


def test_a_passkey_that_is_added_during_a_reset_stops_it(site, alice, inbox, monkeypatch):
    ask_for_reset(site.browser())
    link, hash_password = inbox.link(), passwords.hash_password

    def add_a_passkey_first(password):
        elsewhere(lambda: Key.of(alice))
        return hash_password(password)

    monkeypatch.setattr(passwords, "hash_password", add_a_passkey_first)
    page = reset(site.browser(), link, 400)

    assert "otp" in page.forms["reset"].fields
    assert verified(site) == []


def test_verifying_during_a_change_of_address_does_not_verify_the_new_one(
    site, alice, inbox, monkeypatch
):
    resend(alice)
    form = alice.visit(inbox.link()).forms["verify"]
    email_problem = accounts.email_problem

    def verify_first(email):
        elsewhere(lambda: form.submit(status=303))
        return email_problem(email)

    monkeypatch.setattr(accounts, "email_problem", verify_first)
    change_email(alice, "ann@example.com")

    assert verified(site) == []


def test_a_link_is_for_the_address_that_it_went_to(site, alice, inbox):
    resend(alice)
    opened = alice.visit(inbox.link())

    change_email(alice, "new@example.com")

    opened.forms["verify"].submit(status=404)
    opened = alice.visit(inbox.link())
    site.execute(update(User).values(email="third@example.com"))
    opened.forms["verify"].submit(status=404)
    assert verified(site) == []


def test_a_link_expires_and_does_only_its_own_job(alice, inbox):
    resend(alice)
    link = inbox.link()

    assert alice.visit(link.replace("verify-email", "reset-password")).status_int == 404
    with time_machine.travel(clock.after(24 * 3600 - 60)):
        assert alice.visit(link).status_int == 200
    with time_machine.travel(clock.after(24 * 3600 + 1)):
        assert "This link has expired" in alice.visit(link)


def test_resending_is_limited_and_leaves_resets_alone(alice, inbox):
    for _ in range(5):
        resend(alice)

    resend(alice, 429)
    ask_for_reset(alice)

    assert inbox.subjects() == ["Verify your email"] * 5 + ["Reset your password"]


def test_many_accounts_cannot_flood_one_inbox(site, inbox):
    for number in range(7):
        sign_up(site.browser(f"192.0.2.{number}"), f"n{number}", f"B.ob+{number}@example.com")

    assert len(inbox.take()) == 5


def test_an_alias_cannot_use_up_a_verified_inboxs_allowance(site, alice, inbox):
    site.execute(update(User).values(email_verified=True))
    stranger = site.browser()
    sign_up(stranger, "alias", "alice+x@example.com")
    for _ in range(5):
        ask_for_reset(stranger, "alias")

    ask_for_reset(alice)

    assert inbox.take()[-1].recipients == ["alice@example.com"]


def test_one_account_cannot_flood_many_inboxes(alice, inbox):
    subjects = []
    for number in range(7):
        change_email(alice, f"n{number}@example.com")
        subjects += inbox.subjects()

    assert subjects.count("Verify your email") == 5


def test_nothing_is_offered_without_mail_or_to_a_forum_account(site, alice, inbox, configure):
    site.execute(update(User).values(source="forum", source_id="7"))
    alice.post_form("/account/email/verify", 409)
    ask_for_reset(alice)
    assert inbox.take() == []

    site.execute(update(User).values(source=None))
    configure(mail=None)
    assert "verify" not in alice.get("/account/security").forms
    alice.post_form("/account/email/verify", 409)
