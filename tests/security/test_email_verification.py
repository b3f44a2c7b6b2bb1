import time_machine
from sqlalchemy import select, update

from core import clock
from models import User
from tests.security.steps import ask_for_reset, change_email
from tests.support.site import PASSWORD, submit, text_of


def verified(site):
    return site.rows(select(User.email).filter_by(email_verified=True))


def sign_up(browser, name, email):
    return submit(
        browser.get("/signup").forms[0], 303, username=name, email=email, password=PASSWORD
    )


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
    elsewhere = site.browser()
    done = elsewhere.visit(link).forms["verify"].submit(status=303)

    assert "Your email is verified" in text_of(done.follow())
    assert not elsewhere.is_signed_in
    assert public_app.userinfo(bob.tokens_for(public_app)["access_token"]).json["email_verified"]
    assert bob.visit(link).status_int == 404
    assert "verify" not in bob.get("/account/security").forms


def test_json_sign_up_sends_one_too(site, inbox):
    site.http.post_json("/api/v1/auth/register", {"email": "b@example.com", "password": PASSWORD})

    site.browser().visit(inbox.link()).forms["verify"].submit(status=303)

    assert verified(site) == ["b@example.com"]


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
    for number in range(7):
        change_email(alice, f"n{number}@example.com")

    assert inbox.subjects().count("Verify your email") == 5


def test_nothing_is_offered_without_mail_or_to_a_forum_account(site, alice, inbox, configure):
    site.execute(update(User).values(source="forum", source_id="7"))
    alice.post_form("/account/email/verify", 409)
    ask_for_reset(alice)
    assert inbox.take() == []

    site.execute(update(User).values(source=None))
    configure(mail=None)
    assert "verify" not in alice.get("/account/security").forms
    alice.post_form("/account/email/verify", 409)
