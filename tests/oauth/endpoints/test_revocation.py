import pytest
import webtest


@pytest.fixture
def tokens(alice, confidential_app):
    return alice.tokens_for(confidential_app)


def revoke(app, token, status=200, **parameters):
    return app.call("/oauth/revoke", status, token=token, **parameters).json


def test_an_access_token_goes_alone(confidential_app, tokens):
    assert revoke(confidential_app, tokens["access_token"]) == {}

    assert not confidential_app.works(tokens["access_token"])
    confidential_app.refresh(tokens["refresh_token"], status=200)


@pytest.mark.parametrize("hint", [None, "refresh_token", "access_token", "unheard_of"])
def test_a_refresh_token_takes_its_access_tokens_along(alice, confidential_app, tokens, hint):
    newer = confidential_app.refresh(tokens["refresh_token"]).json
    elsewhere = alice.tokens_for(confidential_app)

    revoke(confidential_app, newer["refresh_token"], token_type_hint=hint)

    assert not confidential_app.works(tokens["access_token"])
    assert not confidential_app.works(newer["access_token"])
    confidential_app.refresh(newer["refresh_token"], status=400)
    assert confidential_app.works(elsewhere["access_token"])


def test_an_unknown_or_revoked_token_is_no_error(confidential_app, tokens):
    for token in ("unknown", tokens["access_token"], tokens["access_token"]):
        assert revoke(confidential_app, token) == {}


@pytest.mark.parametrize(
    ("named", "revokes"), [("own", True), (None, True), ("other", False), ("unknown", False)]
)
def test_with_no_secret_it_is_always_200(confidential_app, public_app, tokens, named, revokes):
    client_id = {"own": confidential_app.client_id, "other": public_app.client_id}.get(named, named)

    assert revoke(public_app, tokens["access_token"], client_id=client_id) == {}
    assert revoke(public_app, None, client_id=client_id) == {}

    assert confidential_app.works(tokens["access_token"]) is not revokes


def test_with_a_secret_it_must_be_right_and_the_token_its_own(merchant, confidential_app, tokens):
    other, token = merchant.register(), tokens["access_token"]

    assert revoke(other, token, 403)["error"] == "unauthorized_client"
    assert revoke(other, None, 403)["error"] == "unauthorized_client"
    assert revoke(confidential_app, token, 401, client_secret="wrong")["error"] == "invalid_client"
    assert confidential_app.works(token)


@pytest.mark.parametrize(
    ("query", "body", "content_type"),
    [
        ("?token=TOKEN", "", ""),
        ("", "token=TOKEN", ""),
        ("", "token=TOKEN", "Application/X-WWW-Form-Urlencoded; charset=UTF-8"),
        ("", '{"token": "TOKEN"}', "text/plain;charset=UTF-8"),
    ],
)
def test_a_carelessly_sent_token_is_revoked_too(site, alice, public_app, query, body, content_type):
    token = alice.tokens_for(public_app)["access_token"]
    request = webtest.TestRequest.blank(f"/oauth/revoke{query}".replace("TOKEN", token))
    request.method, request.body = "POST", body.replace("TOKEN", token).encode()
    request.environ["CONTENT_TYPE"] = content_type

    site.http.do_request(request, status=200)

    assert not public_app.works(token)
