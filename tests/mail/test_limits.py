"""Nobody can flood an inbox, or use up what its owner needs."""

import pytest
import time_machine
from sqlalchemy import select, update

from core import clock
from models import User
from services.mail import notices
from tests.accounts.test_email_verification import resend, sign_up
from tests.support.steps import ask_for_reset, change_password, reset


def network(site, number):
    return site.browser(f"198.51.100.{number}")


def account(site, name, email, number=1):
    browser = network(site, number)
    sign_up(browser, name, email)
    return browser


def sent_to(inbox, address):
    return [m["Subject"].partition("] ")[2] for m in inbox.take() if m.recipients == [address]]


def an_hour_passes(site):
    """For the limits, which Redis times."""
    for key in site.redis.scan_iter("paifang:limit*"):
        if site.redis.ttl(key) <= 3600:
            site.redis.delete(key)


@pytest.mark.parametrize("members", ["annlee@example.com", "an.nlee+bbs@example.com"])
@pytest.mark.parametrize("stranger_is_first", [False, True])
def test_an_alias_cannot_use_up_an_unverified_members_links(
    site, inbox, members, stranger_is_first
):
    both = [("ann", members), ("stranger", "ann.lee@example.com")]
    people = {each[0]: account(site, *each) for each in both[:: -1 if stranger_is_first else 1]}
    for _ in range(5):
        ask_for_reset(people["stranger"], "stranger")
        resend(people["stranger"], "*")
    inbox.take()

    for _ in range(3):
        resend(people["ann"], "*")
        ask_for_reset(people["ann"], "ann")

    assert (
        sorted(sent_to(inbox, members)) == ["Reset your password"] * 3 + ["Verify your email"] * 3
    )


def test_many_aliases_can_neither_flood_nor_silence_an_inbox(site, inbox):
    ann = account(site, "ann", "ann.lee@example.com")
    inbox.take()
    for number in range(10, 22):
        alias = account(site, f"n{number}", f"annlee+{number}@example.com", number)
        for _ in range(3):
            ask_for_reset(alias, f"n{number}")
    flood = inbox.subjects()

    resend(ann)
    ask_for_reset(ann, "ann")

    assert flood.count("Verify your email") == 4
    assert flood.count("Reset your password") == 8
    assert len(sent_to(inbox, "ann.lee@example.com")) == 2


def test_a_member_who_comes_after_the_aliases_still_gets_a_link(site, inbox):
    for number in range(7):
        account(site, f"n{number}", f"annlee+{number}@example.com")

    account(site, "ann", "ann.lee@example.com", 2)

    assert sent_to(inbox, "ann.lee@example.com") == ["Verify your email"]


def test_aliases_cannot_use_up_a_members_notices(site, alice, inbox):
    for number in range(3):
        account(site, f"n{number}", f"alice+{number}@example.com")
    with site.context():
        for user in site.rows(select(User).where(User.username != "alice")) * 20:
            notices.send(user, "Your recovery codes were replaced")
    inbox.take()

    change_password(alice)

    assert sent_to(inbox, "alice@example.com") == ["Your password was changed"]


@pytest.mark.parametrize("is_verified", [False, True])
def test_asking_in_a_members_name_leaves_them_a_link_of_their_own(site, alice, inbox, is_verified):
    site.execute(update(User).values(email_verified=is_verified))
    for _ in range(8):
        ask_for_reset(network(site, 1))
    assert len(inbox.take()) == 5

    ask_for_reset(network(site, 2))
    assert len(inbox.take()) == 1

    for number in range(3, 20):
        ask_for_reset(network(site, number))
    assert len(inbox.take()) == 1

    # Her own browser has signed in before.
    ask_for_reset(alice)
    reset(alice, inbox.link())


def test_a_day_of_asking_never_leaves_a_member_without_a_live_link(site, alice, inbox):
    counts = []
    with time_machine.travel(clock.now()) as traveller:
        for _hour in range(6):
            for _ in range(6):
                ask_for_reset(network(site, 1))
            counts.append(len(inbox.take()))
            traveller.shift(3600)
            an_hour_passes(site)

        ask_for_reset(network(site, 1))

        reset(site.browser(), inbox.link())
    assert counts == [5, 5, 5, 5, 1, 1]
