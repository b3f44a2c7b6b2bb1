"""The metadata documents, the keys, and the one issuer behind every URL."""

import base64

import pytest
from authlib.oauth2.rfc8414 import AuthorizationServerMetadata, get_well_known_url
from authlib.oidc.discovery import OpenIDProviderMetadata

from tests.support.oidc import verified
from tests.support.site import ISSUER, PASSWORD, bearer, query_of, submit

OAUTH = "/.well-known/oauth-authorization-server"
OPENID = "/.well-known/openid-configuration"
UNDER_A_PATH = "http://localhost/id"


def endpoints(document):
    return {name: url for name, url in document.items() if name.endswith(("_endpoint", "_uri"))}


@pytest.mark.parametrize(
    ("path", "validator"), [(OAUTH, AuthorizationServerMetadata), (OPENID, OpenIDProviderMetadata)]
)
def test_authlib_finds_the_document_valid(site, path, validator):
    response = site.http.get(path, headers={"Origin": "https://app.example"})

    validator(response.json).validate()

    assert response.json["issuer"] == ISSUER
    assert response.headers["Access-Control-Allow-Origin"] == "*"


def test_it_offers_what_works_and_nothing_weaker(site):
    document = site.http.get(OPENID).json

    assert document["code_challenge_methods_supported"] == ["S256"]
    assert document["id_token_signing_alg_values_supported"] == ["RS256", "ES256"]
    assert document["response_modes_supported"] == ["query", "fragment", "form_post"]
    assert document["authorization_response_iss_parameter_supported"] is True
    assert "password" not in document["grant_types_supported"]
    assert {"openid", "profile", "email", "groups"} <= set(document["scopes_supported"])


def test_every_endpoint_that_it_names_exists(site):
    named = endpoints(site.http.get(OPENID).json)

    assert {"authorization_endpoint", "token_endpoint", "jwks_uri"} <= set(named)
    for url in named.values():
        site.http.options(url, status=200)


def test_the_keys_have_no_private_part(site):
    key, elliptic = site.http.get("/oauth/jwks").json["keys"]

    assert set(key) == {"kty", "use", "alg", "kid", "n", "e"}
    assert set(elliptic) == {"kty", "use", "alg", "kid", "crv", "x", "y"}
    assert (key["kty"], key["use"], key["alg"]) == ("RSA", "sig", "RS256")
    assert len(base64.urlsafe_b64decode(key["n"] + "==")) * 8 >= 2048


@pytest.mark.parametrize("path", [OAUTH, OPENID])
@pytest.mark.parametrize("header", ["Host", "X-Forwarded-Host"])
def test_the_documents_ignore_the_host_that_was_asked(site, path, header):
    document = site.http.get(path, headers={header: "app:8000"}).json

    assert document == site.http.get(path).json
    assert all(url.startswith(f"{ISSUER}/") for url in endpoints(document).values())


def test_the_issuer_has_one_spelling_even_behind_a_proxy(site_with):
    site, issuer = site_with(issuer="http://id.example/"), "http://id.example"
    app = site.person("shop", "merchant").register(type="confidential")
    site.create_account("alice")
    alice = site.browser()
    alice.extra_environ["HTTP_HOST"] = app.http.extra_environ["HTTP_HOST"] = "app:8000"
    alice.sign_in("alice")

    reply = query_of(alice.authorize(app).location)
    refusal = query_of(alice.authorize(app, scope="unknown").location)
    tokens = app.redeem(reply["code"]).json

    assert app.http.get(OAUTH).json["issuer"] == app.http.get(OPENID).json["issuer"] == issuer
    assert reply["iss"] == refusal["iss"] == app.introspect(tokens["access_token"])["iss"] == issuer
    assert verified(app, tokens["id_token"], issuer)["picture"].startswith(f"{issuer}/static/")


def test_the_well_known_name_may_stand_before_or_after_the_issuers_path(site_with):
    site = site_with(issuer=UNDER_A_PATH)
    paths = [get_well_known_url(UNDER_A_PATH), f"{OPENID}/id", f"/id{OAUTH}", f"/id{OPENID}"]

    for path in paths:
        document = site.http.get(path).json
        OpenIDProviderMetadata(document).validate()
        assert document["issuer"] == UNDER_A_PATH
        assert all(url.startswith(f"{UNDER_A_PATH}/") for url in endpoints(document).values())
    site.http.get(f"{OAUTH}/other", status=404)


def test_a_whole_sign_in_stays_under_the_issuers_path(site_with):
    site = site_with(issuer=UNDER_A_PATH)
    document = site.http.get(f"/id{OPENID}").json
    site.create_account("shop", "merchant")
    site.create_account("alice")
    merchant, alice = site.browser(), site.browser()
    merchant.sign_in("shop", page=merchant.get("/id/login"))
    # The cookie is for the path, so the browser must be under it for the console too.
    merchant.extra_environ["SCRIPT_NAME"] = "/id"
    app = merchant.register()

    sign_in_page = alice.visit(app.authorize_url(document["authorization_endpoint"]))
    consent_page = alice.follow_here(
        submit(sign_in_page.forms[0], username="alice", password=PASSWORD)
    )
    reply = query_of(alice.decide(consent_page).location)
    tokens = app.redeem(reply["code"], document["token_endpoint"]).json
    user = app.http.get(document["userinfo_endpoint"], headers=bearer(tokens["access_token"])).json

    assert reply["iss"] == UNDER_A_PATH
    assert verified(app, tokens["id_token"], UNDER_A_PATH)["sub"] == user["sub"]
    for page in (sign_in_page, consent_page):
        tags = page.html.select("[href], [src], [action]")
        links = [tag.get("href") or tag.get("src") or tag["action"] for tag in tags]
        assert {link.split("/")[1] for link in [page.request.path, *links]} == {"id"}
