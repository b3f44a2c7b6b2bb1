"""Try it."""

import re

from sqlalchemy import select

from models import Token
from tests.support.site import ISSUER, query_of, submit, text_of


def start(owner, app, **fields):
    return owner.follow_here(submit(owner.get(app.page("try")).forms["trial"], **fields))


def come_back(owner, consent_page, decision="allow"):
    return owner.get(owner.decide(consent_page, decision).location)


def statuses(page):
    return [badge.text for badge in page.html.select(".step .badge")]


def test_a_merchant_sees_every_step_and_is_left_with_no_token(site, merchant, public_app):
    page = come_back(merchant, start(merchant, public_app))

    page = page.forms["run"].submit()

    assert statuses(page) == ["303", "200", "200", "200", "200"]
    assert '"preferred_username": "shop"' in text_of(page)
    assert not re.search(r"(pf[ar]_|pkce_|eyJ)[\w-]{9}", page.text)
    tokens = site.rows(select(Token))
    assert len(tokens) == 4
    assert all(token.family.revoked_at and token.family.grant.revoked_at for token in tokens)
    assert merchant.visit(public_app.authorize_url()).status_int == 403


def test_a_confidential_app_needs_its_real_secret(merchant, confidential_app):
    page = come_back(merchant, start(merchant, confidential_app))

    page = submit(page.forms["run"], client_secret="wrong")
    assert statuses(page) == ["303", "401"]
    page = submit(page.forms["run"], client_secret=confidential_app.secret)

    assert "Every step worked" in page.text
    assert confidential_app.secret not in page.text


def test_a_denial_is_shown(merchant, public_app):
    page = come_back(merchant, start(merchant, public_app), "deny")

    assert "access_denied" in page.text
    assert "run" not in page.forms


def test_an_app_with_only_client_credentials(merchant):
    app = merchant.register(type="confidential", grant_types=["client_credentials"])

    page = submit(start(merchant, app).forms["run"], client_secret=app.secret)

    assert statuses(page) == ["200", "200"]


def test_an_earlier_consent_outlives_a_trial(alice):
    app = alice.register()
    token = alice.tokens_for(app)["access_token"]

    come_back(alice, start(alice, app)).forms["run"].submit()

    assert app.works(token)


def test_nobody_else_can_be_led_to_approve_a_trial(site, alice, merchant, public_app):
    consent_page = start(merchant, public_app)
    action = consent_page.forms[0].action

    alice.post_form(action, 400, decision="allow")
    merchant.sign_in("alice")
    merchant.post_form(action, 403, decision="allow")

    own_callback = ISSUER + public_app.page("try/callback")
    assert alice.visit(public_app.authorize_url(redirect_uri=own_callback)).status_int == 400


def test_its_code_is_of_no_use_elsewhere(admin, merchant, public_app):
    callback = merchant.decide(start(merchant, public_app)).location

    admin.get(callback, status=404)
    redirect_uri = callback.partition("?")[0]
    public_app.redeem(query_of(callback)["code"], redirect_uri=redirect_uri, status=400)


def test_it_needs_a_scope_and_a_flow(merchant, public_app):
    assert "Choose at least one scope" in start(merchant, public_app, scopes=[]).text

    implicit_only = merchant.register(response_types=["token"])
    assert "This needs the code flow" in merchant.get(implicit_only.page("try")).text
