"""Imported apps go on working, through the requests that pybbs' apps send."""

import pytest
from sqlalchemy import select

from models import Client, Token
from tests.apps.importing.conftest import UIDS, Classic
from tests.support.site import CALLBACK, CHALLENGE, VERIFIER, bearer, query_of, submit, text_of

PKCE = {"code_challenge": CHALLENGE, "code_challenge_method": "S256"}


def as_the_bbs_sees(site, token):
    """What the code in docs/apps/pybbs.md reads."""
    reply = site.http.get("/oauth/forward-auth?scope=profile", headers=bearer(token), status=204)
    uid, name, scope = (reply.headers[f"X-Auth-{key}"] for key in ("Forum-Id", "Username", "Scope"))
    return int(uid), name, scope


def test_a_client_gets_a_token_for_a_member_and_refreshes_its_old_one(site, imported):
    reader, old = imported.app("reader"), imported.token("bob", "reader")

    renewed = reader.renew(old)

    assert as_the_bbs_sees(site, renewed["access_token"]) == (3, "bob", "bbs auth profile")
    assert renewed["expires_in"] == 2592000
    browser = site.browser()
    page = browser.visit(reader.authorize_url(scope="bbs"))
    page = browser.follow_here(browser.sign_in("bob", "secret123", page))
    assert "Do all that you can do on the BBS" in text_of(page)
    code = query_of(browser.decide(page).location)["code"]
    new = reader.exchange(code, redirect_uri=reader.redirect_uri)
    assert as_the_bbs_sees(site, new["access_token"]) == (3, "bob", "bbs profile")
    subs = {reader.userinfo(each["access_token"]).json["sub"] for each in (new, renewed)}
    assert len(subs) == 1
    assert reader.works(reader.renew(renewed["refresh_token"])["access_token"])


@pytest.mark.parametrize(("client_id", "survives"), [("reader", False), ("portal", True)])
def test_an_old_token_works_once(site, imported, client_id, survives):
    app, old = imported.app(client_id), imported.token("Alice", client_id)
    # pybbs' reply spelled its scope so, and a library may send that back.
    renewed = app.renew(old, scope="a u t h", redirect_uri="displaycode")
    assert renewed["scope"] == "auth profile"

    assert app.is_refused(old)

    assert site.audited()[-1] == "token.refresh_reused"
    assert app.works(renewed["access_token"]) == survives


def test_an_old_token_needs_its_own_app_and_secret(site, imported):
    reader, old = imported.app("reader"), imported.token("bob", "reader")

    assert imported.app("portal").is_refused(old)
    for path in ("/auth/token", "/oauth/token"):
        for secret in (None, "", "pw4reade"):
            reader.refresh(old, path, client_secret=secret, status=401)
    assert not reader.works(old)

    reader.refresh(old, "/auth/token", status=200)
    stored = site.rows(select(Token.hash)) + site.rows(select(Client.secret_hash))
    assert not {old, reader.secret} & set(stored)
    [hashed] = site.rows(select(Client.secret_hash).filter_by(client_id="0"))
    assert hashed.startswith("keyed:")


def test_where_an_answer_goes(imported):
    bob = imported.member("bob")
    cases = {
        ("reader", None): "https://reader.example/cb",
        ("reader", "https://reader.example/cb/"): "https://reader.example/cb/",
        ("reader", "http://reader.example/cb#"): "https://reader.example/cb",
        ("0", "http://web.example/bbs/"): "https://web.example/bbs/",
        ("nosecret", "http://localhost:6000/cb"): "http://localhost:6000/cb",
    }
    for (client_id, sent), meant in cases.items():
        reply = bob.authorize(imported.app(client_id), redirect_uri=sent, **PKCE)
        assert reply.location.partition("?code=")[0] == meant

    for sent in (
        *("https://reader.example/cb/x", "https://reader.example/cb?x", "reader.example/cb"),
        *("https://reader.example/cb#x", "https://reader.example:444/cb", "//reader.example/cb"),
        *("https://reader.example.evil.example/cb", "http://https://reader.example/cb"),
    ):
        assert bob.authorize(imported.app("reader"), redirect_uri=sent).status_int == 400


def test_plain_http_stays_where_the_site_allows_it(pybbs, configure):
    configure(allow_http_redirects=True)
    assert "becomes https" not in pybbs.run()
    bob = pybbs.member("bob")

    for sent in ("http://web.example/bbs", "https://web.example/bbs"):
        reply = bob.authorize(pybbs.app("0"), redirect_uri=sent, response_type="token")
        assert reply.location.startswith(f"{sent}?access_token=")
    assert query_of(reply.location)["expires_in"] == "2592000"


def test_a_code_is_redeemed_with_any_of_the_apps_uris_or_none(imported):
    bob, portal = imported.member("bob"), imported.app("portal")
    shown = bob.authorize(portal, redirect_uri="/auth/displaycode").html.find(id="code").text

    refused = portal.exchange(shown, redirect_uri=CALLBACK, status=400)

    assert refused["error"] == "invalid_grant"
    assert portal.works(portal.exchange(shown)["access_token"])
    sent_back = bob.code_for(portal)
    assert portal.works(portal.exchange(sent_back, redirect_uri="displaycode")["access_token"])


def test_an_app_with_an_empty_secret(site, imported):
    bob, app = imported.member("bob"), imported.app("nosecret")

    renewed = app.refresh(imported.token("Alice", "nosecret"), "/auth/token").json
    implicit = query_of(bob.authorize(app, response_type="token").location)

    assert as_the_bbs_sees(site, renewed["access_token"])[0] == UIDS["Alice"]
    assert as_the_bbs_sees(site, implicit["access_token"])[0] == UIDS["bob"]
    assert query_of(bob.authorize(app).location)["error"] == "invalid_request"
    code = bob.code_for(app, **PKCE)
    app.exchange(code, status=400)
    app.exchange(code, code_verifier=VERIFIER, client_secret="a guess", status=401)
    assert app.works(app.exchange(code, code_verifier=VERIFIER)["access_token"])
    app.call("/oauth/introspect", token=implicit["access_token"], status=401)


@pytest.mark.parametrize("case", ["another app", "the standard routes", "it requires PKCE"])
def test_nothing_else_is_let_off(site, imported, case):
    alice, app = imported.member("Alice"), imported.app("reader")
    authorize, token = "/auth/auth", "/auth/token"
    if case == "another app":
        uris = f"{CALLBACK}\ndisplaycode"
        app = Classic(**vars(alice.register(redirect_uris=uris, scopes=["bbs", "profile"])))
    elif case == "the standard routes":
        authorize, token = "/oauth/authorize", "/oauth/token"
    else:
        alice.edit(app, require_pkce=True)
    asked = {"path": authorize, "scope": "bbs", **PKCE}

    for sent in (None, f"{app.redirect_uri}/"):
        assert alice.authorize(app, redirect_uri=sent, **asked).status_int == 400
    code = alice.code_for(app, **asked)
    for sent in (None, "displaycode"):
        app.redeem(code, token, redirect_uri=sent, status=400)
    tokens = app.redeem(code, token).json
    assert tokens["scope"] == "bbs"
    app.refresh(tokens["refresh_token"], token, scope="b b s", status=400)


def test_another_app_with_no_secret_still_cannot_use_the_classic_route(site, alice):
    body = {"redirect_uris": [CALLBACK], "token_endpoint_auth_method": "none"}
    app = Classic(site.http, site.http.post_json("/oauth/register", body).json["client_id"], None)

    app.redeem(alice.code_for(app, **PKCE), "/auth/token", status=401)


def test_an_owner_finds_their_apps_and_can_save_them_as_they_are(site, admin, pybbs):
    submit(admin.get("/admin/settings").forms[0], app_quota="1", status=303)
    pybbs.run()
    alice, reader = pybbs.member("Alice"), pybbs.app("reader")

    listed = text_of(alice.get("/res/clients.html"))

    assert "Board Reader" in listed
    assert "Web BBS" in listed
    alice.get(pybbs.app("portal").page(), status=404)
    submit(alice.get(reader.page("settings")).forms["app"], status=303)
    assert reader.renew(pybbs.token("bob", "reader"))["expires_in"] == 2592000
    assert alice.code_for(reader, redirect_uri=None)


def test_an_app_whose_owner_is_gone_works_and_an_admin_can_take_it(admin, imported):
    orphan = imported.app("orphan")
    access = orphan.renew(imported.token("bob", "orphan"))["access_token"]
    imported.member("frank").get(orphan.page(), status=404)
    assert "Former BBS members" in text_of(admin.get("/admin/organizations"))
    admin.register()

    form = admin.get(orphan.page("transfer")).forms["transfer"]
    submit(form, organization=form["organization"].options[-1][0], status=303)

    assert "orphan" in text_of(admin.get("/res/clients.html"))
    assert orphan.works(access)
