"""Client ID metadata documents."""

import json
from urllib.parse import quote

import pytest
import time_machine

from core import clock
from tests.support.signer import Signer
from tests.support.site import CALLBACK, App, field_error, query_of, submit, text_of

DAY = 24 * 3600


@pytest.fixture
def app(site, publisher):
    return App(site.http, publisher.publish_client(), None)


def ask(app, status):
    return app.http.get(app.authorize_url(), status=status)


def later(seconds):
    return time_machine.travel(clock.after(seconds))


def pin(admin, url, document=None):
    form = admin.get("/admin/apps").click("Pin a document").forms["pin"]
    return submit(form, url=url, document=json.dumps(document) if document else "")


def test_a_client_needs_no_registration(site, alice, app, publisher):
    page = text_of(alice.visit(app.authorize_url()))
    tokens = alice.tokens_for(app, scope="email vendor_thing")

    assert f"Described by {publisher.url.removeprefix('https://')} Unverified" in page
    assert "You will be sent to app.example" in page
    assert "returns only to your own device" not in page
    assert app.refresh(tokens["refresh_token"]).json["scope"] == "email"
    assert len(publisher.calls) == 1
    public = site.http.get(f"/oauth/apps/{quote(app.client_id, safe='')}/public")
    assert public.json["name"] == "Assistant"


def test_a_client_that_returns_only_to_localhost_gets_a_warning(alice, app, publisher):
    publisher.publish_client(redirect_uris=["http://localhost/cb", "http://127.0.0.1/cb"])

    page = alice.visit(app.authorize_url(redirect_uri="http://localhost:50123/cb"))

    assert "returns only to your own device" in page
    assert "localhost:50123, on your own device" in text_of(page)


def test_it_is_held_to_the_same_rules(site, alice, app, public_app):
    site.http.get(app.authorize_url(redirect_uri="https://evil.example/"), status=400)
    no_pkce = alice.authorize(app, code_challenge=None, code_challenge_method=None)
    assert query_of(no_pkce.location)["error"] == "invalid_request"
    code = alice.code_for(app)

    public_app.redeem(code, status=400)
    app.redeem(code, client_secret="made up", status=401)
    app.redeem(code)
    app.redeem(code, status=400)


@pytest.mark.parametrize(
    ("headers", "seconds"),
    [
        ({}, 3600),
        ({"Cache_Control": "public, max-age=900", "Age": "300"}, 600),
        ({"Cache_Control": "no-store"}, 60),
        ({"Cache_Control": "max-age=99999999999999999999"}, DAY),
        ({"Expires": "0"}, 60),
        ({"Expires": "Thu, 01 Jan 99999999999999999999 00:00:00 GMT"}, 60),
    ],
)
def test_it_is_cached_as_its_headers_say(app, publisher, headers, seconds):
    with later(0) as traveller:
        publisher.publish_client(headers)
        ask(app, 302)
        for step, fetches in ((seconds - 20, 1), (40, 2)):
            traveller.shift(step)
            ask(app, 302)
            assert len(publisher.calls) == fetches


@pytest.mark.parametrize(
    ("metadata", "named"),
    [
        ({"client_id": "https://app.example/other.json"}, "client_id"),
        ({"client_secret": "shared with the world"}, "client_secret"),
        ({"token_endpoint_auth_method": "client_secret_post"}, "token_endpoint_auth_method"),
        ({"token_endpoint_auth_method": "tls_client_auth"}, "token_endpoint_auth_method"),
        ({"token_endpoint_auth_method": "private_key_jwt"}, "jwks"),
        ({"redirect_uris": ["javascript://app.example/"]}, "redirect_uris"),
        ({"redirect_uris": None}, "redirect_uris"),
        ({"client_name": "a\x00b"}, "client_name"),
        ({"grant_types": ["password"]}, "grant_types"),
    ],
)
def test_a_bad_document_is_refused_and_not_kept(app, publisher, metadata, named):
    publisher.publish_client(**metadata)

    assert f"not valid. {named}:" in ask(app, 400).json["error_description"]
    publisher.publish_client()
    ask(app, 302)


@pytest.mark.parametrize(
    "url",
    [
        *("http://{}/client.json", "https://{}", "https://{}/", "https://me@{}/client.json"),
        *("https://{}/a/%2e%2e/client.json", "https://{}/client.json#a"),
    ],
)
def test_a_bad_url_is_not_fetched(site, publisher, url):
    app = App(site.http, url.format(publisher.url.removeprefix("https://")), None)

    assert "Unknown client_id" in ask(app, 400)
    assert publisher.calls == []


@pytest.mark.parametrize(
    "declared",
    [
        {"token_endpoint_auth_method": "private_key_jwt"},
        {"token_endpoint_auth_methods_supported": ["none", "private_key_jwt"]},
    ],
)
def test_a_document_can_declare_private_key_jwt(alice, app, publisher, declared):
    signer = Signer()
    publisher.publish_client(**declared, jwks_uri=publisher.publish("/jwks", signer.jwks))
    code = alice.code_for(app)

    app.redeem(code, status=401)
    app.redeem(code, **signer.assertion(app.client_id))


def test_a_document_that_offers_both_methods_but_no_keys_is_public(alice, app, publisher):
    publisher.publish_client(token_endpoint_auth_methods_supported=["none", "private_key_jwt"])

    assert app.works(alice.tokens_for(app)["access_token"])


def test_a_failed_fetch_says_so(site, app, publisher):
    publisher.publish("/client.json", status=403)

    page = site.browser().get(app.authorize_url(), status=503)

    assert "could not fetch the app's description" in text_of(page)
    assert "HTTP status 403" in page


def test_the_last_good_copy_serves_for_a_bounded_time(site, alice, admin, app, publisher):
    token = alice.tokens_for(app)["refresh_token"]
    publisher.publish("/client.json", status=403)

    with later(6 * DAY):
        ask(app, 302)
        token = app.refresh(token).json["refresh_token"]
        assert len(publisher.calls) == 2
        review = admin.get("/admin/apps").click("Assistant")
        assert "cannot be fetched" in review.click("Open in the console").click("Integration log")
    with later(8 * DAY):
        ask(app, 503)
        assert app.refresh(token, status=503).headers["Retry-After"]
        publisher.publish_client()
        app.refresh(token)


def test_a_withdrawn_document_stops_serving(app, publisher):
    ask(app, 302)
    publisher.publish("/client.json", status=404)

    with later(3700):
        ask(app, 400)
        ask(app, 400)


@pytest.mark.parametrize(
    ("uris", "survives"), [([CALLBACK, f"{CALLBACK}2"], True), ([f"{CALLBACK}2"], False)]
)
def test_only_a_removed_redirect_uri_revokes(alice, app, publisher, uris, survives):
    token = alice.tokens_for(app)["refresh_token"]
    publisher.publish_client(redirect_uris=uris)

    with later(3700):
        app.refresh(token, status=200 if survives else 400)


def test_an_admin_pins_a_document_that_cannot_be_fetched(site, alice, admin, app, publisher):
    document = json.loads(publisher.replies.pop("/client.json")[2])
    assert "HTTP status 404" in field_error(pin(admin, app.client_id), "document")
    assert field_error(pin(admin, "app.example", document), "url")
    assert field_error(pin(admin, f"{app.client_id}2", document), "document")

    page = pin(admin, app.client_id, document).follow()

    with later(10 * DAY):
        assert alice.tokens_for(app)["access_token"]
    assert len(publisher.calls) == 1
    page.forms["pinning"].submit(status=303)
    ask(app, 400)


def test_closed_registration_admits_only_pinned_documents(site, admin, app, publisher):
    def is_offered():
        return site.http.get("/.well-known/openid-configuration").json[
            "client_id_metadata_document_supported"
        ]

    assert is_offered()
    submit(admin.get("/admin/settings").forms["site"], 303, open_registration=False)
    ask(app, 400)
    assert (is_offered(), publisher.calls) == (False, [])

    pin(admin, app.client_id)

    ask(app, 302)
    assert is_offered()


def test_a_disabled_document_is_not_registered_again(admin, app, publisher):
    ask(app, 302)
    admin.get("/admin/apps").click("Assistant").click("Disable app").forms["confirm"].submit()

    with later(3700):
        ask(app, 400)
    assert len(publisher.calls) == 1


def test_fetches_are_rate_limited(site, configure, publisher):
    configure(rate_limit_scale=0.05)

    statuses = [ask(App(site.http, f"{publisher.url}/{n}", None), "*").status_int for n in range(4)]

    assert statuses == [400, 400, 400, 429]
