"""The device flow."""

import re

import pytest
import time_machine

from core import clock
from services.apps.app_details import DEVICE_GRANT
from tests.support.oidc import verified
from tests.support.signer import Signer
from tests.support.site import ISSUER, field_error, submit, text_of


def register(merchant, **fields):
    return merchant.register(
        redirect_uris="", grant_types=[DEVICE_GRANT, "refresh_token"], **fields
    )


@pytest.fixture
def terminal(merchant):
    app = register(merchant, name="Terminal")
    app.secret = None
    return app


def start(app, status=200, **parameters):
    return app.call("/oauth/device_authorization", status, **parameters).json


def poll(app, started, status=400, **options):
    fields = {"grant_type": DEVICE_GRANT, "device_code": started["device_code"]}
    return app.call("/oauth/token", status, **fields, **options).json


def enter(person, code):
    return person.follow_here(submit(person.get("/device").forms[0], user_code=code))


def approved(person, app, **parameters):
    started = start(app, **parameters)
    assert "Your device is connected" in person.decide(enter(person, started["user_code"]))
    return started


def test_the_whole_flow_from_a_signed_out_browser(site, merchant, terminal):
    site.create_account("alice")
    browser, started = site.browser(), start(terminal, scope="openid profile")
    assert re.fullmatch("[B-Z]{4}-[B-Z]{4}", started["user_code"])
    assert started["verification_uri"] == f"{ISSUER}/device"
    assert poll(terminal, started)["error"] == "authorization_pending"

    login = browser.visit(started["verification_uri_complete"])
    consent = browser.follow_here(browser.sign_in("alice", page=login)).forms[0].submit().follow()
    assert f"a device in front of you shows {started['user_code']}" in text_of(consent)
    browser.decide(consent)

    tokens = poll(terminal, started, 200)
    assert verified(terminal, tokens["id_token"])["name"] == "alice"
    assert terminal.works(terminal.refresh(tokens["refresh_token"]).json["access_token"])
    assert "No failed requests" in merchant.log_of(terminal)


@pytest.mark.parametrize(
    "typed",
    [
        str.lower,
        lambda code: f" {code.replace('-', ' ')}",
        lambda code: code.translate({n: n + 0xFEE0 for n in range(33, 127)}),
    ],
)
def test_the_code_is_read_as_people_type_it(alice, terminal, typed):
    assert "Authorize Terminal" in text_of(enter(alice, typed(start(terminal)["user_code"])))


def test_both_codes_work_once(site, alice, terminal):
    bob, started = site.person("bob"), start(terminal)
    late = enter(bob, started["user_code"])
    alice.decide(enter(alice, started["user_code"]))

    assert bob.decide(late).status_int == 409
    assert field_error(enter(bob, started["user_code"]), "user_code")
    assert "No app can use your account" in bob.get("/account/apps")
    assert terminal.userinfo(poll(terminal, started, 200)["access_token"]).json["name"] == "alice"
    assert poll(terminal, started)["error"] == "invalid_grant"


def test_a_denial_reaches_the_device(alice, terminal):
    started = start(terminal)

    assert "not authorized" in alice.decide(enter(alice, started["user_code"]), "deny")
    assert poll(terminal, started)["error"] == "access_denied"


def test_polling_too_fast_adds_five_seconds_each_time(merchant, terminal):
    errors = []
    with time_machine.travel(clock.now(), tick=False) as traveller:
        started = start(terminal)
        for pause in (0, 5, 1, 6, 15):
            traveller.shift(pause)
            errors.append(poll(terminal, started)["error"].removeprefix("authorization_"))

    assert errors == ["pending", "pending", "slow_down", "slow_down", "pending"]
    assert "polls too often" in merchant.log_of(terminal)


def test_codes_expire(alice, terminal):
    waiting, decided = start(terminal), approved(alice, terminal)
    consent = enter(alice, waiting["user_code"])

    with time_machine.travel(clock.after(waiting["expires_in"])):
        assert field_error(enter(alice, waiting["user_code"]), "user_code")
        assert alice.decide(consent).status_int == 409
        assert (
            poll(terminal, waiting)["error"] == poll(terminal, decided)["error"] == "expired_token"
        )


def test_another_client_gets_nothing_and_spends_nothing(merchant, alice, terminal):
    started = approved(alice, terminal)

    assert poll(register(merchant), started)["error"] == "invalid_grant"
    terminal.http.post(
        "/auth/token", {"grant_type": DEVICE_GRANT, "client_id": terminal.client_id}, status=400
    )
    poll(terminal, started, 200)


def test_guessing_is_limited_right_or_wrong(site, alice, terminal):
    code = start(terminal)["user_code"]
    for _ in range(10):
        assert enter(alice, "AAAA-AAAA").status_int == 400

    assert enter(alice, code).status_int == 429
    assert enter(site.person("bob"), code).status_int == 200


def test_the_shared_rules_hold(merchant, alice, terminal, public_app):
    assert start(public_app, 400)["error"] == "unauthorized_client"
    assert start(terminal, 400, scope="groups")["error"] == "invalid_scope"
    assert enter(merchant, start(terminal)["user_code"]).status_int == 403
    started = approved(alice, terminal)

    merchant.edit(terminal, require_dpop=True)

    assert poll(terminal, started)["error"] == "expired_token"
    started = approved(alice, terminal)
    assert poll(terminal, started)["error"] == "invalid_dpop_proof"
    assert poll(terminal, started, 200, headers=Signer().proof())["token_type"] == "DPoP"


def test_a_confidential_client_authenticates_and_is_asked_about_every_time(merchant, alice):
    app = register(merchant, type="confidential")
    start(app, 401, client_secret=None)

    for _ in range(2):
        started = approved(alice, app)
        poll(app, started, 401, client_secret=None)
        poll(app, started, 200)
