from datetime import timedelta

import pytest
import time_machine
from sqlalchemy import update

from core import clock
from models import Client


def later(**delta):
    return time_machine.travel(clock.now() + timedelta(**delta))


def test_a_refresh_returns_a_new_pair(alice, public_app):
    first = alice.tokens_for(public_app)

    second = public_app.refresh(first["refresh_token"]).json

    assert second["refresh_token"] != first["refresh_token"]
    assert second["access_token"] != first["access_token"]
    assert second["scope"] == first["scope"]
    assert public_app.works(second["access_token"])


@pytest.mark.parametrize(
    ("client", "survives"), [("public_app", False), ("confidential_app", True)]
)
def test_reuse_is_audited_and_ends_a_public_clients_family(request, site, alice, client, survives):
    app = request.getfixturevalue(client)
    first = alice.tokens_for(app)
    second = app.refresh(first["refresh_token"]).json

    reuse = app.refresh(first["refresh_token"], scope="even a bad one", status=400)
    assert reuse.json["error"] == "invalid_grant"

    assert "token.refresh_reused" in site.audited()
    assert app.works(second["access_token"]) is survives
    app.refresh(second["refresh_token"], status=200 if survives else 400)


def test_within_the_grace_period_every_refresh_ends_at_the_same_token(site, alice, public_app):
    site.execute(update(Client).values(refresh_grace=10))
    with time_machine.travel(clock.now(), tick=False) as traveller:
        original = alice.tokens_for(public_app)["refresh_token"]
        first, again = (public_app.refresh(original).json for _ in range(2))
        assert again["refresh_token"] == first["refresh_token"]
        assert public_app.works(first["access_token"])
        assert public_app.works(again["access_token"])

        newest = public_app.refresh(first["refresh_token"]).json
        assert public_app.refresh(original).json["refresh_token"] == newest["refresh_token"]

        traveller.shift(11)
        public_app.refresh(original, status=400)
        assert not public_app.works(newest["access_token"])


def test_narrowing_keeps_the_refresh_tokens_own_scope(alice, public_app):
    tokens = alice.tokens_for(public_app, scope="profile email")

    narrow = public_app.refresh(tokens["refresh_token"], scope="email").json

    assert narrow["scope"] == "email"
    assert "name" not in public_app.userinfo(narrow["access_token"]).json
    assert public_app.refresh(narrow["refresh_token"]).json["scope"] == "profile email"


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"scope": "profile email"}, "invalid_scope"),
        ({"resource": "https://unknown.example"}, "invalid_target"),
        ({"client_secret": "wrong"}, "invalid_client"),
    ],
)
def test_a_refused_refresh_spends_nothing(alice, public_app, change, error):
    token = alice.tokens_for(public_app, scope="profile")["refresh_token"]

    assert public_app.refresh(token, status=[400, 401], **change).json["error"] == error
    public_app.refresh(token, status=200)


def test_only_its_own_refresh_token_will_do(alice, public_app, confidential_app):
    tokens = alice.tokens_for(confidential_app)

    public_app.refresh(tokens["refresh_token"], status=400)
    confidential_app.refresh(tokens["access_token"], status=400)
    confidential_app.refresh(tokens["refresh_token"], client_secret=None, status=401)
    confidential_app.refresh(tokens["refresh_token"], status=200)


def test_tokens_expire(alice, public_app):
    tokens = alice.tokens_for(public_app)

    with later(minutes=50):
        assert public_app.works(tokens["access_token"])
    with later(minutes=61):
        assert not public_app.works(tokens["access_token"])
    with later(days=31):
        public_app.refresh(tokens["refresh_token"], status=400)
    with later(days=29):
        renewed = public_app.refresh(tokens["refresh_token"]).json
    with later(days=58):
        public_app.refresh(renewed["refresh_token"], status=200)


def test_an_ordinary_scope_does_not_cover_an_admin_only_child(configure, alice, merchant):
    configure(scopes=[{"name": "read:audit", "parent": "read", "admin_only": True}])
    app = merchant.register(scopes=["read"])

    refusal = app.refresh(alice.tokens_for(app)["refresh_token"], scope="read:audit", status=400)

    assert refusal.json["error"] == "invalid_scope"
