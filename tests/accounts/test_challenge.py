"""The proof of work, on the form that asks for a password reset."""

import base64
import json
from datetime import timedelta

import altcha
import pytest
import time_machine

from core import clock
from services.accounts import challenge
from tests.support.challenge import answer_to, challenge_on, solved
from tests.support.sign_up import set_rules
from tests.support.site import submit, text_of

OUT_OF_DATE = "The check against bots is out of date"


@pytest.fixture
def form_page(site, admin, inbox):
    set_rules(admin, challenge=True)
    return site.browser().get("/forgot-password")


def ask(page, answer, status):
    return submit(page.forms["forgot"], status, username="root", altcha=answer)


def test_a_form_has_no_challenge_until_the_admin_asks(site, inbox):
    page = site.browser().get("/forgot-password")

    assert "altcha" not in page.forms["forgot"].fields
    assert not page.html.select("script[src*=challenge]")


def test_an_answer_works_once(site, inbox, form_page):
    answer = answer_to(form_page)
    ask(form_page, answer, 303)
    assert inbox.subjects() == ["Reset your password"]

    # The same answer, spelt another way.
    again = base64.b64encode(b" " + base64.b64decode(answer)).decode()
    refused = ask(site.browser().get("/forgot-password"), again, 400)

    assert OUT_OF_DATE in text_of(refused)
    assert inbox.take() == []
    assert refused.forms["forgot"]["username"].value == "root"
    ask(refused, answer_to(refused), 303)


def test_a_second_click_is_no_second_use(inbox, form_page):
    answer = answer_to(form_page)

    ask(form_page, answer, 303)
    ask(form_page, answer, 303)

    assert inbox.subjects() == ["Reset your password"]


def test_what_is_not_an_answer_is_refused(inbox, form_page):
    given = challenge_on(form_page)
    parsed, right = altcha.Challenge.from_dict(given), solved(given)
    counter = right.solution.counter + 1
    password = bytes.fromhex(parsed.parameters.nonce) + counter.to_bytes(4)
    derived = altcha.derive_key_pbkdf2(
        parsed.parameters, bytes.fromhex(parsed.parameters.salt), password
    )
    easier = given | {"parameters": given["parameters"] | {"keyPrefix": "0", "keySignature": None}}
    unsigned = altcha.create_challenge("PBKDF2/SHA-256", 1, counter=0).to_dict()
    shapes = [[], 1, {"challenge": [], "solution": []}, right.to_dict() | {"solution": None}]
    shapes += [
        right.to_dict() | {"challenge": given | {"parameters": given["parameters"] | {name: odd}}}
        for name in ("nonce", "cost", "expiresAt")
        for odd in (None, [], 1e999, "\ud800")
    ]
    answers = [
        # One derivation, whose key lacks the prefix.
        altcha.Payload(parsed, altcha.Solution(counter, derived.hex())).to_base64(),
        solved(easier).to_base64(),
        solved(unsigned).to_base64(),
        *(base64.b64encode(json.dumps(shape).encode()).decode() for shape in shapes),
        "答案",
        right.to_base64() + "\n" * challenge.MAX_ANSWER_LENGTH,
    ]

    for answer in answers:
        assert OUT_OF_DATE in text_of(ask(form_page, answer, 400))
    assert "Turn on JavaScript" in text_of(ask(form_page, "", 400))
    assert inbox.take() == []


@pytest.mark.parametrize(("hours", "status"), [(23, 303), (25, 400)])
def test_a_form_may_stay_open_for_a_day(form_page, hours, status):
    with time_machine.travel(clock.now() + timedelta(hours=hours)):
        ask(form_page, answer_to(form_page), status)
