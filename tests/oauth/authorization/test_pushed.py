"""Pushed authorization requests."""

import pytest

from tests.support.site import CALLBACK, NO_PKCE, bearer, query_of, text_of


def push(app, status=201, **parameters):
    return app.call("/oauth/par", status, **app.authorize_parameters(**parameters)).json


def url_of(app, pushed, path="/oauth/authorize"):
    return f"{path}?client_id={app.client_id}&request_uri={pushed['request_uri']}"


def test_only_what_was_pushed_counts(alice, confidential_app):
    app = confidential_app
    tampered = "&scope=email&state=other&redirect_uri=https://evil.example/"

    page = alice.visit(url_of(app, push(app, scope="profile")) + tampered)
    location = alice.decide(page).location

    assert location.startswith(CALLBACK)
    assert query_of(location)["state"] == "xyz"
    assert app.redeem(query_of(location)["code"]).json["scope"] == "profile"


def test_a_request_uri_works_once_and_for_its_own_client(
    site, merchant, public_app, confidential_app
):
    pushed = push(public_app)

    site.http.get(url_of(confidential_app, pushed), status=400)
    site.http.get(url_of(public_app, pushed), status=302)
    replay = site.http.get(url_of(public_app, pushed), status=400)

    assert replay.json["error"] == "invalid_request_uri"
    assert "Push a new one" in merchant.log_of(public_app)


def test_a_request_uri_expires(site, public_app):
    pushed = push(public_app)
    [key] = site.redis.keys("paifang:par:*")
    assert 0 < site.redis.ttl(key) <= pushed["expires_in"] == 90

    site.redis.pexpireat(key, 1)

    site.http.get(url_of(public_app, pushed), status=400)


def test_it_dies_when_the_app_changes(merchant, alice, public_app):
    pushed = push(public_app)
    merchant.edit(public_app, redirect_uris="https://app.example/new")

    assert "The app was changed" in text_of(alice.visit(url_of(public_app, pushed)))


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        ({"redirect_uri": "https://evil.example/"}, "invalid_request"),
        ({"code_challenge": None, "code_challenge_method": None}, "invalid_request"),
        ({"scope": "groups"}, "invalid_scope"),
        ({"request_uri": "urn:ietf:params:oauth:request_uri:x"}, "invalid_request"),
    ],
)
def test_it_passes_the_same_checks(merchant, public_app, fault, error):
    assert push(public_app, 400, **fault)["error"] == error
    assert "Pushed request" in merchant.log_of(public_app)


def test_a_confidential_client_must_authenticate(confidential_app):
    push(confidential_app, 401, client_secret="")
    push(confidential_app, 401, client_secret="wrong")


@pytest.mark.parametrize("path", ["/oauth/authorize", "/oauth2/authorize", "/auth/auth"])
def test_a_client_can_be_required_to_push(site, merchant, alice, public_app, path):
    merchant.edit(public_app, require_par=True)
    token = bearer(site.console_token("alice"))

    assert query_of(alice.authorize(public_app, path=path).location)["error"] == "invalid_request"
    site.http.post_json(path, public_app.authorize_parameters(), headers=token, status=400)

    page = alice.visit(url_of(public_app, push(public_app), path))
    public_app.redeem(query_of(alice.decide(page).location)["code"])
    assert "must push its requests" in merchant.log_of(public_app)


def test_an_operators_front_end_finishes_a_pushed_request(site, configure, alice, public_app):
    configure(consent_url="https://bbs.example/consent")
    sent = query_of(site.http.get(url_of(public_app, push(public_app, scope="email"))).location)
    assert (sent["scope"], sent["redirect_uri"]) == ("email", CALLBACK)
    token = bearer(site.console_token("alice"))

    reply = site.http.post_json("/oauth/authorize", sent | {"scope": "profile"}, headers=token).json

    assert public_app.redeem(query_of(reply["redirectTo"])["code"]).json["scope"] == "email"
    site.http.post_json("/oauth/authorize", sent, headers=token, status=400)


def test_a_request_pushed_before_pkce_was_required_is_refused(alice, merchant, confidential_app):
    pushed = push(confidential_app, **NO_PKCE)

    merchant.edit(confidential_app, require_pkce=True)

    page = alice.visit(url_of(confidential_app, pushed))
    assert page.status_int == 400
    assert "The app was changed" in text_of(page)
