"""The npm package openid-client, unmodified, against a running server."""

import json
from functools import partial
from urllib.parse import urlencode

import pytest

from services.apps.app_details import DEVICE_GRANT
from tests.support.live import wait_for
from tests.support.node import needs_node, run_scenario
from tests.support.oidc import delivered, verified
from tests.support.publisher import running_publisher
from tests.support.signer import Signer

pytestmark = needs_node


@pytest.fixture(scope="module")
def live_config(certificate):
    return f'outbound_allowed_networks = ["127.0.0.1"]\noutbound_ca_file = "{certificate}"'


@pytest.fixture(scope="module")
def person(live):
    return live.person("alice")


@pytest.fixture(scope="module")
def ledger(person):
    grant_types = ["authorization_code", "refresh_token", "client_credentials"]
    return person.register(type="confidential", grant_types=grant_types)


@pytest.fixture
def play(live, person, ledger):
    def play(scenario, app=ledger, decision="allow", **settings):
        defaults = {
            "issuer": live.url,
            "clientId": app.client_id,
            "secret": app.secret,
            "redirectUri": app.redirect_uri,
            "authentication": "ClientSecretBasic",
        }
        steps = {"authorize": partial(authorize, person, decision), "connect": connect}
        return run_scenario("openid-client.js", scenario, defaults | settings, **steps)

    def connect(url):
        person.decide(person.get(url).forms[0].submit().follow())

    return play


def authorize(person, decision, url):
    """Answer the consent page, if there is one. Returns the request that the callback gets."""
    response = person.visit(url)
    if response.html.find(attrs={"name": "decision"}):
        response = person.decide(response, decision)
    if response.location:
        return {"url": response.location}
    _, callback, fields = delivered(response)
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    return {"url": callback, "method": "POST", "headers": headers, "body": urlencode(fields)}


@pytest.mark.parametrize("algorithm", ["oidc", "oauth2"])
def test_discovery(live, play, algorithm):
    assert play("discovery", algorithm=algorithm)["issuer"] == live.url


@pytest.mark.parametrize("authentication", ["ClientSecretBasic", "ClientSecretPost"])
def test_signing_in_with_pkce_a_nonce_and_max_age(play, authentication):
    seen = play("signIn", authentication=authentication)

    assert seen["claims"]["name"] == seen["user"]["name"] == "alice"
    assert seen["claims"]["email"] == seen["user"]["email"] == "alice@example.com"


def test_a_public_client_signs_in(person, play):
    assert play("signIn", person.register(), authentication="None")["user"]["name"] == "alice"


def test_form_post(play):
    assert play("signIn", parameters={"response_mode": "form_post"})["user"]["name"] == "alice"


@pytest.mark.parametrize("mode", ["query", "form_post"])
def test_a_denial_is_understood(play, mode):
    parameters = {"prompt": "consent", "response_mode": mode}

    assert play("refusedSignIn", decision="deny", parameters=parameters) == "access_denied"


def test_refresh(play):
    seen = play("refresh")

    for name in ("sub", "auth_time", "sid"):
        assert seen["after"][name] == seen["before"][name]
    assert seen["user"]["name"] == "alice"
    assert seen["reuse"] == "invalid_grant"


def test_introspection_and_revocation(play):
    seen = play("revocation")

    assert seen["before"].items() >= {"active": True, "username": "alice"}.items()
    assert seen["after"] == {"active": False}
    assert (seen["userinfo"], seen["refresh"]) == ("invalid_token", "invalid_grant")


def test_client_credentials(ledger, play):
    seen = play("clientCredentials")

    assert seen["tokens"]["scope"] == "profile"
    assert seen["about"].items() >= {"active": True, "client_id": ledger.client_id}.items()
    assert "sub" not in seen["about"]


@pytest.mark.slow
def test_the_device_flow(person, play):
    app = person.register(grant_types=[DEVICE_GRANT])

    assert play("device", app, authentication="None")["name"] == "alice"


@pytest.mark.parametrize("proofs", ["ES256", "PS256", "Ed25519"])
def test_par_dpop_and_private_key_jwt_all_required(person, play, proofs):
    app, signer = person.register(type="confidential"), Signer()
    required = {"require_par": True, "require_dpop": True, "jwks": json.dumps(signer.jwks)}
    assert person.edit(app, **required).status_int == 303
    settings = {"authentication": "PrivateKeyJwt", "privateJwk": signer.private_jwk}

    seen = play("dpop", app, **settings, pushes=True, proofs=proofs)

    assert seen["about"]["cnf"] == {"jkt": seen["thumbprint"]}
    assert seen["user"]["name"] == "alice"
    assert seen["withoutKey"] == "invalid_token"
    assert play("refusedSignIn", app, **settings) == "invalid_request"


def test_logout_in_both_directions(live, person, play, certificate):
    app, goodbye = person.register(type="confidential"), "https://app.example/bye"
    with running_publisher(certificate, "localhost") as publisher:
        uri = publisher.publish("/logout")
        person.edit(app, post_logout_redirect_uris=goodbye, backchannel_logout_uri=uri)

        seen = play("logout", app, goodbye=goodbye)

        [(_path, form)] = wait_for(lambda: publisher.calls, "the logout notice")
    assert seen["arrived"] == {"url": f"{goodbye}?state=farewell"}
    assert verified(app, form["logout_token"], live.url)["sid"] == seen["claims"]["sid"]
    assert not person.is_signed_in
    person.sign_in("alice")
