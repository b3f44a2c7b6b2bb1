from datetime import timedelta

import pytest
import time_machine
from sqlalchemy import select

from core import clock
from models import Refusal
from tests.support.site import CALLBACK, NO_PKCE, VERIFIER, text_of


def entries(owner, app, **query):
    page = owner.get(app.page("log"), query)
    return [" ".join(row.get_text().split()) for row in page.html.select(".refusal")]


@pytest.mark.parametrize(
    ("sent", "cause"),
    [
        (f"{CALLBACK}/", f"differs from the registered one by a final slash. Send {CALLBACK}"),
        ("http://app.example/callback", "in http and https"),
        ("https://app.example/Callback", "in letter case"),
        (f"{CALLBACK} ", "has a space"),
        ("https%3A%2F%2Fapp.example%2Fcallback", "percent-encoded"),
        ("https://app.example:8443/callback", "in its port"),
        ("https://www.app.example/callback", "by www"),
        (f"{CALLBACK}?next=1", "has another query"),
        ("http://127.0.0.1:5000/cb", "count as different hosts. Send http://localhost/cb"),
        ("https://app.example/auth?key=k", "was https://app.example/auth, which is not registered"),
    ],
)
def test_it_says_how_a_redirect_uri_differs(site, merchant, sent, cause):
    app = merchant.register(redirect_uris=f"{CALLBACK}\nhttp://localhost/cb")

    refusal = site.http.get(app.authorize_url(redirect_uri=sent), status=400)

    [entry] = entries(merchant, app)
    assert cause in entry
    assert "Send" not in refusal.text, "the hint is for the owner alone"


def test_each_failure_has_its_own_cause_and_no_secret(site, alice, merchant, public_app):
    app = public_app
    code, tokens = alice.code_for(app), alice.tokens_for(app)
    failures = {
        "must use PKCE": lambda: alice.authorize(app, **NO_PKCE),
        "does not have the scope groups": lambda: alice.authorize(app, scope="groups"),
        "no such scope": lambda: alice.authorize(app, scope=app.unused_secret),
        "merchant account cannot": lambda: merchant.visit(app.authorize_url()),
        "secret is wrong": lambda: app.redeem(code, client_secret="hunter2", status=401),
        "SHA-256 of this verifier": lambda: app.redeem(code, code_verifier="v" * 43, status=400),
        f"Send {CALLBACK}, as the first did": lambda: app.redeem(
            code, redirect_uri=None, status=400
        ),
        "client_credentials is off": lambda: app.own_token(status=400),
        "no refresh token of ours": lambda: app.refresh(tokens["access_token"], status=400),
        "sent as a bearer token": lambda: app.userinfo(tokens["refresh_token"], 401),
        "code was used before": lambda: [app.redeem(code, status="*") for _ in range(2)],
    }

    for cause, fail in failures.items():
        fail()
        assert cause in entries(merchant, app)[0]

    stored = str([vars(row) for row in site.rows(select(Refusal))])
    for secret in (code, tokens["access_token"], tokens["refresh_token"], VERIFIER, "hunter2"):
        assert secret not in stored
    assert app.unused_secret[7:20] not in stored
    assert len(entries(merchant, app, q="INVALID_SCOPE")) == 2
    assert "code was used before" in text_of(merchant.get(app.page()))


def test_repeats_share_a_line_and_other_apps_see_none(merchant, public_app, confidential_app):
    for _ in range(3):
        public_app.own_token(status=400)

    [entry] = entries(merchant, public_app)
    assert "3 times" in entry
    assert entries(merchant, confidential_app) == []


def test_it_is_bounded_in_size_rate_and_age(site, merchant, public_app):
    for number in range(125):
        site.http.get(public_app.authorize_url(scope=f"unknown{number}"))

    kept = site.rows(select(Refusal.description))
    assert set(kept) == {f"Unknown scope: unknown{number}" for number in range(20, 120)}
    with time_machine.travel(clock.now() + timedelta(days=14, minutes=1)):
        merchant.sign_in("shop")
        assert entries(merchant, public_app) == []


def test_it_can_be_cleared(merchant, public_app):
    public_app.own_token(status=400)

    merchant.get(public_app.page("log")).click("Clear log").forms["confirm"].submit(status=303)

    assert "No failed requests" in merchant.get(public_app.page("log")).text
