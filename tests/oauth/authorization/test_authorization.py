"""The authorization request and its checks."""

from urllib.parse import urlencode

import pytest

from tests.support.site import CALLBACK, CHALLENGE, ISSUER, NO_PKCE, query_of, text_of


def test_a_valid_request_goes_to_the_consent_page(site, public_app):
    repeated = {"scope": "profile", "prompt": "consent", "login_hint": "alice", "state": "a b&c"}

    location = site.http.get(public_app.authorize_url(**repeated), status=302).headers["Location"]

    assert location.startswith("/oauth/consent?")
    assert query_of(location).items() >= {"client_id": public_app.client_id, **repeated}.items()


def test_it_may_be_a_form_post_from_another_site(site, alice, public_app):
    # As in a browser, where SameSite keeps our cookies off that post.
    response = site.http.post("/oauth/authorize", public_app.authorize_parameters(), status=302)
    assert "Set-Cookie" not in response.headers

    page = alice.follow_here(response)

    site.person("bob").post_form(page.forms[0].action, 400, decision="allow")
    assert "code" in query_of(alice.decide(page).location)


@pytest.mark.parametrize(
    ("parameters", "description"),
    [
        ({"client_id": None}, "Missing required parameter: client_id"),
        ({"client_id": "nobody"}, "Unknown client_id"),
        ({"client_id": ["a", "b"]}, "Repeated parameter: client_id"),
        ({"redirect_uri": None}, "Missing required parameter: redirect_uri"),
        *[
            ({"redirect_uri": uri}, "redirect_uri is not registered")
            for uri in (
                *(f"{CALLBACK}/", f"{CALLBACK}?a=b", f"{CALLBACK}#a", f"{CALLBACK}/../x"),
                *(CALLBACK.upper(), "https://app.example:8443/callback", "https://例子/"),
                *("displaycode", "urn:ietf:wg:oauth:2.0:oob"),
            )
        ],
    ],
)
def test_an_untrusted_request_is_never_redirected(site, alice, public_app, parameters, description):
    url = public_app.authorize_url(**parameters)

    as_json, as_page = site.http.get(url, status=400), alice.get(url, status=400)

    assert as_json.json["error"] == "invalid_request"
    assert as_json.json["error_description"].startswith(description)
    assert description in text_of(as_page)
    assert as_json.location is as_page.location is None


def test_an_unknown_client_is_told_how_to_reconnect(alice, public_app):
    assert "To reconnect" in alice.visit(public_app.authorize_url(client_id="forgotten")).text


@pytest.mark.parametrize(
    ("parameters", "error"),
    [
        ({"response_type": None}, "invalid_request"),
        ({"response_type": "码"}, "unsupported_response_type"),
        ({"response_mode": "web_message"}, "invalid_request"),
        (NO_PKCE, "invalid_request"),
        ({"code_challenge": None}, "invalid_request"),
        ({"code_challenge_method": None}, "invalid_request"),
        ({"code_challenge_method": "plain"}, "invalid_request"),
        ({"code_challenge": CHALLENGE[:42]}, "invalid_request"),
        ({"code_challenge": CHALLENGE + "="}, "invalid_request"),
        ({"code_challenge": CHALLENGE + "\n"}, "invalid_request"),
        ({"code_challenge": "a" * 129}, "invalid_request"),
        ({"scope": "profile groups"}, "invalid_scope"),
        ({"scope": "profile 未知"}, "invalid_scope"),
        ({"scope": ["profile", "email"]}, "invalid_request"),
        ({"prompt": "none login"}, "invalid_request"),
        ({"prompt": "none", "force_login": "true"}, "invalid_request"),
        ({"prompt": "create"}, "invalid_request"),
        ({"force_login": "perhaps"}, "invalid_request"),
        ({"max_age": "-1"}, "invalid_request"),
        ({"nonce": "n" * 4097}, "invalid_request"),
        ({"id_token_hint": "a.b.c"}, "invalid_request"),
        ({"resource": "https://unknown.example"}, "invalid_target"),
        ({"request": "a.b.c"}, "request_not_supported"),
        ({"request_uri": "https://app.example/r"}, "request_uri_not_supported"),
    ],
)
def test_other_errors_go_to_the_app(site, public_app, parameters, error):
    url = public_app.authorize_url(**parameters)

    location = site.http.get(url, status=302).location
    as_json = site.http.get(url, headers={"Accept": "application/json"}, status=400).json

    assert location.startswith(f"{CALLBACK}?")
    assert query_of(location).items() >= {"error": error, "state": "xyz", "iss": ISSUER}.items()
    assert as_json["error"] == error


def test_json_is_preferred_also_with_a_charset(site, public_app):
    accept = {"Accept": "Application/JSON; charset=utf-8"}

    reply = site.http.get(public_app.authorize_url(scope="nope"), headers=accept, status=400)

    assert reply.json["error"] == "invalid_scope"


@pytest.mark.parametrize("response_type", ["code id_token", "id_token"])
def test_a_hybrid_client_finds_its_error_in_the_fragment(site, public_app, response_type):
    location = site.http.get(public_app.authorize_url(response_type=response_type)).location

    assert location.startswith(f"{CALLBACK}#error=unsupported_response_type&")


def test_pkce_is_optional_for_a_confidential_client_unless_it_is_set(alice, merchant):
    relaxed = merchant.register(type="confidential")
    strict = merchant.register(type="confidential", require_pkce=True)

    relaxed.redeem(alice.code_for(relaxed, **NO_PKCE), code_verifier=None, status=200)
    assert query_of(alice.authorize(strict, **NO_PKCE).location)["error"] == "invalid_request"


@pytest.mark.parametrize("state", [None, "a b+c&d=%20/#é张", "s" * 4096])
def test_state_comes_back_unchanged(site, public_app, state):
    site.create_account("alice")
    browser = site.browser()

    sign_in_page = browser.visit(public_app.authorize_url(state=state))
    consent_page = browser.follow_here(browser.sign_in("alice", page=sign_in_page))

    assert query_of(browser.decide(consent_page).location).get("state") == state


@pytest.mark.parametrize(
    ("registered", "sent"),
    [
        ("http://localhost/callback", "http://localhost:50123/callback"),
        ("http://127.0.0.1:8080/cb?a=b", "http://127.0.0.1/cb?a=b"),
        ("http://[::1]:1/", "http://[::1]:50123/"),
        ("editor://vendor.tool/cb", None),
        ("com.example.app:/cb", None),
        ("MyApp:///cb", None),
        ("myapp://", None),
        ("https://bbs.example/ucp.php?mode=login&login=external", None),
        ("https://BBS.example/x?a[]=%7e|1&flag&b=c+d", None),
    ],
)
def test_the_reply_goes_to_exactly_the_uri_that_was_sent(alice, merchant, registered, sent):
    app = merchant.register(redirect_uris=registered)
    app.redirect_uri = sent or registered

    location = alice.authorize(app).headers["Location"]

    assert location.startswith(app.redirect_uri + ("&" if "?" in registered else "?") + "code=")
    app.redeem(query_of(location)["code"], status=200)


@pytest.mark.parametrize(
    "sent",
    [
        *("http://localhost:1/other", "http://127.0.0.1:1/cb", "https://localhost:1/cb"),
        *("http://localhost:1@evil.example/cb", "http://localhost.evil.example/cb"),
        *("http://localhost:99999/cb", "http://localhost:1/cb\n"),
    ],
)
def test_only_the_port_of_a_loopback_uri_may_differ(site, merchant, sent):
    app = merchant.register(redirect_uris="http://localhost/cb")

    site.http.get(app.authorize_url(redirect_uri=sent), status=400)


@pytest.mark.parametrize(
    ("registered", "asked", "granted"),
    [
        (["openid", "email"], None, "openid email"),
        (["openid", "email", "profile"], "openid,email,profile", "openid email profile"),
        (["profile"], " profile  profile ", "profile"),
        (["read"], "read:accounts", "read:accounts"),
        (["read:accounts"], "read", None),
        (["profile"], "profile:read", None),
    ],
)
def test_scopes(alice, merchant, registered, asked, granted):
    app = merchant.register(scopes=registered)

    if granted:
        assert alice.tokens_for(app, scope=asked)["scope"] == granted
    else:
        assert query_of(alice.authorize(app, scope=asked).location)["error"] == "invalid_scope"


def test_an_operators_own_front_end_gets_every_parameter(site, configure, public_app):
    configure(consent_url="https://bbs.example/consent?theme=dark")
    parameters = public_app.authorize_parameters(nonce="n", extra="e")

    location = site.http.get(f"/oauth/authorize?{urlencode(parameters)}", status=302).location

    assert location.startswith("https://bbs.example/consent?theme=dark&")
    assert query_of(location) == {"theme": "dark", **parameters}
    site.http.get(public_app.authorize_url(redirect_uri="https://evil.example"), status=400)


def test_a_state_that_grows_when_encoded_still_gets_through(alice, public_app):
    response = alice.get(public_app.authorize_url(state=None) + "&state=" + "/" * 4000)

    assert query_of(alice.decide(alice.follow_here(response)).location)["state"] == "/" * 4000
