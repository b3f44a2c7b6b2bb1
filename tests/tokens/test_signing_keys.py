"""Signing keys and their rotation."""

from datetime import timedelta

import jwt
import pytest
import time_machine

from core import clock
from services.tokens import signing_keys
from tests.support.oidc import verified

DAY = 24 * 3600


def published(app):
    return {key["kid"] for key in app.http.get("/oauth/jwks").json["keys"]}


def signer_of(token):
    return jwt.get_unverified_header(token)["kid"]


def test_an_app_chooses_how_its_id_tokens_are_signed(merchant, alice, public_app):
    for algorithm in ("RS256", "ES256"):
        merchant.edit(public_app, id_token_algorithm=algorithm)
        token = alice.tokens_for(public_app)["id_token"]

        assert jwt.get_unverified_header(token)["alg"] == algorithm
        assert verified(public_app, token)["name"] == "alice"
        assert alice.code_for(public_app, id_token_hint=token)


def test_a_key_is_published_before_it_signs_and_until_its_tokens_expire(site_with):
    site = site_with(issuer="http://localhost")
    alice = site.person("alice")
    app = alice.register()
    old = published(app)

    for _ in range(2):
        with site.context():
            signing_keys.rotate(timedelta(days=1))
    new = published(app) - old
    token = alice.tokens_for(app)["id_token"]

    assert len(new) == len(old) == 2
    assert signer_of(token) in old
    with time_machine.travel(clock.after(DAY + 1)) as traveller:
        assert signer_of(alice.tokens_for(app)["id_token"]) in new
        traveller.shift(30 * DAY)
        assert published(app) == old | new
        traveller.shift(DAY)
        assert published(app) == new


def test_the_command_reaches_every_worker_of_a_running_server(live):
    alice = live.person("alice")
    app = alice.register()
    token, old = alice.tokens_for(app)["id_token"], published(app)

    assert live.run("keys", "rotate", "--after=5").returncode == 2
    listed = live.run("keys", "rotate").stdout
    assert listed.count("signs now") == listed.count("signs from") == 2
    assert all(len(published(app)) == 4 for _ in range(10))

    live.run("keys", "rotate", "--compromised")
    for _ in range(10):
        assert verified(app, alice.tokens_for(app)["id_token"], live.url)
        assert published(app).isdisjoint(old)
    with pytest.raises(KeyError):
        verified(app, token, live.url)
