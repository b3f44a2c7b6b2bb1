"""What a passkey's answer must be. `tests/browser/test_passkeys.py` has a real browser's."""

import json

import pytest
import time_machine
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import select, update

from core import clock
from models import Passkey, User
from services.sign_in.factors import passkeys
from tests.support.factors import PRESENT, SYNCED, VERIFIED, Key, halfway, options_on
from tests.support.oidc import id_claims
from tests.support.site import field_error, submit, text_of
from tests.support.steps import json_login

REFUSED = "That passkey was not accepted"


@pytest.mark.parametrize(("flags", "kind"), [(0, "hwk"), (SYNCED, "swk")])
def test_alone_or_after_the_password(site, alice, public_app, flags, kind):
    key, alone = Key.of(alice, flags=PRESENT | VERIFIED | flags), site.browser()
    after, page = halfway(site)

    key.sign_in(alone)
    submit(page.forms["second-step"], 303, credential=key.get(page))

    assert id_claims(alone, public_app, scope="openid")["amr"] == [kind, "user", "mfa"]
    assert id_claims(after, public_app, scope="openid")["amr"] == ["pwd", kind, "user", "mfa"]


def test_a_program_uses_a_recovery_code(site, key):
    assert json_login(site, 401)["error"] == "otp_required"
    json_login(site, 401, otp="123456")
    json_login(site, 200, otp=key.recovery_codes[0])


@pytest.mark.parametrize(
    ("state", "options"),
    [
        ({}, {"origin": "http://localhost:81"}),
        ({}, {"rp_id": "example.com"}),
        ({"flags": PRESENT}, {}),
        ({"flags": VERIFIED}, {}),
        ({"count": 0}, {}),
        ({"private": Key().private}, {}),
        ({"id": b"unknown"}, {}),
        ({"user_handle": None}, {}),
        ({"user_handle": "b3RoZXI"}, {}),
    ],
)
def test_a_wrong_answer_is_refused(site, key, state, options):
    assert key.sign_in(site.browser()).status_int == 303
    vars(key).update(state)
    browser = site.browser()

    assert REFUSED in key.sign_in(browser, **options)
    assert not browser.is_signed_in


def test_a_key_that_its_owner_never_unlocked_needs_the_password(site, alice):
    key = Key.of(alice, flags=PRESENT)
    page = halfway(site)[1]
    submit(page.forms["second-step"], 303, credential=key.get(page))
    assert "Needs your password" in alice.get("/account/security")

    key.flags |= VERIFIED

    assert REFUSED in key.sign_in(site.browser())
    page = halfway(site)[1]
    submit(page.forms["second-step"], 303, credential=key.get(page))
    assert key.sign_in(site.browser()).status_int == 303


def test_a_challenge_is_for_one_browser_one_use_and_a_while(site, alice):
    # It keeps no count, which would also catch a replay.
    key, browser = Key.of(alice, flags=PRESENT | VERIFIED | SYNCED), site.browser()
    page = browser.get("/login")
    answer, cookie = key.get(page), browser.cookies["paifang_session"]

    site.browser().post_form("/login", 400, credential=answer)
    with time_machine.travel(clock.after(20 * 60 + 1)):
        submit(page.forms["passkey"], 400, credential=answer)
    submit(page.forms["passkey"], 303)

    browser.reset()
    body = dict(page.forms["passkey"].submit_fields(), form_id="not a second click")
    assert REFUSED in browser.post(
        "/login", body, {"Cookie": f"paifang_session={cookie}"}, status=400
    )


def test_anothers_passkey_is_no_second_factor_and_not_ones_to_change(site, alice, key):
    [passkey_id] = site.rows(select(Passkey.id))
    bob = site.person("bob")
    bobs, page = Key.of(bob), halfway(site)[1]

    assert REFUSED in submit(page.forms["second-step"], 400, credential=bobs.get(page))
    bob.post_form(f"/account/passkeys/{passkey_id}", 404, name="Mine")
    bob.post_form(f"/account/passkeys/{passkey_id}/remove", 404)
    page = bob.get("/account/passkeys/new")
    assert "already in use" in submit(
        page.forms["passkey"], 400, name="A", credential=key.create(page)
    )


@pytest.mark.parametrize("column", ["disabled_at", "banned_at"])
def test_an_inactive_account_is_refused(site, key, column):
    site.execute(update(User).values({column: clock.now()}))

    assert "disabled or banned" in key.sign_in(site.browser())


def test_adding_renaming_and_removing(site, alice, inbox, key, monkeypatch):
    page, second = alice.get("/account/passkeys/new"), Key()
    form = page.forms["passkey"]
    assert len(options_on(page)["excludeCredentials"]) == 1
    assert REFUSED in submit(form, 400, name="A", credential=second.create(page, "http://x.test"))
    assert field_error(submit(form, 400, name="", credential=second.create(page)), "name")
    submit(form, 303, name="Spare")
    assert REFUSED in submit(form, 400, credential=Key().create(page))
    monkeypatch.setattr(passkeys, "MAX_PASSKEYS", 2)
    alice.get("/account/passkeys/new", status=409)

    form = alice.get("/account/security").click("Rename", index=0).forms["passkey"]
    submit(form, 400, name="a" * 61)
    page = submit(form, 303, name="<b>旧手机</b>").follow()
    assert "<b>旧手机</b>" in text_of(page)
    page.click("Remove", index=0).forms["confirm"].submit(status=303)

    assert REFUSED in key.sign_in(site.browser())
    assert second.sign_in(site.browser()).status_int == 303
    assert inbox.subjects() == [
        *["A passkey was added to your account"] * 2,
        "A passkey was removed from your account",
    ]


@pytest.mark.parametrize(
    ("issuer", "origin"),
    [
        ("https://ID.example.com:443/gate", "https://id.example.com"),
        ("http://gate.localhost:8000", "http://gate.localhost:8000"),
        ("http://id.example.com", None),
        ("http://127.0.0.1:8000", None),
        ("https://192.0.2.1", None),
        ("https://[2001:db8::1]", None),
    ],
)
def test_the_issuer_decides_whether_and_where(site, configure, issuer, origin):
    configure(issuer=issuer)
    site.create_account("alice")
    alice = site.browser()
    alice.post_form("/login", 303, username="alice", password="correct horse battery")

    assert ("passkey" in alice.get("/login").forms) == bool(origin)
    assert ("Add a passkey" in alice.get("/account/security")) == bool(origin)
    page = alice.get("/account/passkeys/new", status=200 if origin else 404)
    if origin:
        assert options_on(page)["rp"]["id"] == origin.split("/")[2].split(":")[0]
        alice.post_form(
            "/account/passkeys/new", 200, name="A", credential=Key().create(page, origin)
        )


def test_failures_are_limited(site, key):
    form = site.browser().get("/login").forms["passkey"]
    for _ in range(100):
        submit(form, 400, credential="{}")

    assert key.sign_in(site.browser()).status_int == 429


@pytest.mark.slow
@settings(max_examples=40)
@given(
    st.sampled_from(["id", "rawId", "clientDataJSON", "authenticatorData", "attestationObject"]),
    st.none() | st.integers() | st.text() | st.lists(st.text(), max_size=1),
)
def test_a_damaged_answer_is_refused_without_a_fault(alice, key, part, value):
    for path, make in (("/login", key.get), ("/account/passkeys/new", Key().create)):
        page = alice.get(path)
        answer = json.loads(make(page))
        place = answer if part in answer else answer["response"]
        if part in place:
            place[part] = value
            alice.post_form(path, 400, name="A", credential=json.dumps(answer))
