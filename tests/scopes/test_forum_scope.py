"""The built-in scope `forum`, and sites that had one of their own before it."""

import pytest
from sqlalchemy import insert, update

from models import StoredScope, User
from tests.scopes.test_catalogue import add_scope, scope_page
from tests.support.site import field_error, submit, text_of

BUILT_IN_WORDS = "See your forum ID"


@pytest.fixture
def member(site, alice):
    values = {"source": "forum", "source_id": "7", "standing": {"level": 2}}
    site.execute(update(User).filter_by(username="alice").values(values))
    return alice


def consent_and_claims(member, app):
    page = member.visit(app.authorize_url(scope="forum"))
    claims = app.userinfo(member.tokens_for(app, scope="forum")["access_token"]).json
    return text_of(page), {name: claims[name] for name in claims if name.startswith("forum_")}


def test_it_is_offered_and_announced(site, admin, merchant, member):
    words, claims = consent_and_claims(member, merchant.register(scopes=["forum"]))
    assert BUILT_IN_WORDS in words
    assert claims == {"forum_id": "7", "forum_level": 2}
    discovery = site.http.get("/.well-known/openid-configuration").json
    assert "forum" in discovery["scopes_supported"]
    assert {"profile", "forum_muted", *claims} <= set(discovery["claims_supported"])
    assert "already a scope" in field_error(add_scope(admin, "forum"), "name")


@pytest.mark.parametrize("place", ["config", "console"])
def test_a_sites_own_keeps_its_words_and_gives_no_standing(
    site, configure, admin, merchant, member, place
):
    if place == "config":
        configure(scopes=[{"name": "forum", "description": {"en": "Post for you"}}])
    else:
        site.execute(insert(StoredScope).values(name="forum"))
        form = scope_page(admin, "forum", "Edit").forms["scope"]
        submit(form, 303, description_en="Post for you")

    words, claims = consent_and_claims(member, merchant.register(scopes=["forum"]))

    assert ("Post for you" in words, BUILT_IN_WORDS in words, claims) == (True, False, {})


def test_a_sites_own_stays_admin_only(configure, admin, member):
    configure(scopes=[{"name": "forum", "description": {"en": "Run it"}, "admin_only": True}])
    app = admin.register(scopes=["forum"])
    assert "code=" in admin.authorize(app).location
    assert "code=" not in (member.authorize(app).location or "")
