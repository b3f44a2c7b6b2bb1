"""Authlib's OpenID Connect client, unmodified, against a running server."""

import pytest
from authlib.integrations.flask_client import OAuth, OAuthError
from authlib.integrations.requests_client import OAuth2Session
from flask import Flask

from tests.support.site import CALLBACK


@pytest.fixture(scope="module")
def person(live):
    return live.person("alice")


@pytest.fixture(scope="module")
def ledger(person):
    grant_types = ["authorization_code", "refresh_token", "client_credentials"]
    return person.register(type="confidential", grant_types=grant_types)


class Website:
    """A Flask app that knows only its credentials and the address of the discovery document."""

    def __init__(self, issuer, client_id, secret, method="client_secret_basic"):
        app = Flask(__name__)
        app.config.update(SECRET_KEY="only for tests", TESTING=True)
        self.client = OAuth(app).register(
            "paifang",
            client_id=client_id,
            client_secret=secret,
            server_metadata_url=f"{issuer}/.well-known/openid-configuration",
            client_kwargs={
                "scope": "openid profile email",
                "code_challenge_method": "S256",
                "token_endpoint_auth_method": method,
            },
        )
        app.add_url_rule("/login", "login", lambda: self.client.authorize_redirect(CALLBACK))
        app.add_url_rule("/callback", "callback", self.client.authorize_access_token)
        app.add_url_rule("/me", "me", lambda: self.client.userinfo(token=self.tokens))
        self.http = app.test_client()

    def sign_in(self, person, decision="allow"):
        url = self.http.get("/login").location
        response = person.decide(person.visit(f"{url}&prompt=consent"), decision)
        self.tokens = self.http.get(response.location.removeprefix("https://app.example")).json
        return self.tokens


@pytest.fixture
def website(live, ledger):
    return Website(live.url, ledger.client_id, ledger.secret)


@pytest.fixture
def metadata(website):
    return website.client.load_server_metadata()


@pytest.fixture
def session(ledger):
    with OAuth2Session(ledger.client_id, ledger.secret) as session:
        yield session


@pytest.mark.parametrize("method", ["client_secret_basic", "client_secret_post", "none"])
def test_signing_in(live, person, method):
    app = person.register(type="public" if method == "none" else "confidential")
    website = Website(live.url, app.client_id, None if method == "none" else app.secret, method)

    # Authlib adds `userinfo` once it has checked the ID token's signature, nonce and at_hash.
    claims = website.sign_in(person)["userinfo"]
    user = website.http.get("/me").json

    assert (claims["iss"], claims["aud"]) == (live.url, app.client_id)
    assert claims["sub"] == user["sub"]
    assert claims["email"] == user["email"] == "alice@example.com"


def test_a_denial_is_understood(person, website):
    with pytest.raises(OAuthError, match="access_denied"):
        website.sign_in(person, "deny")


def test_a_wrong_secret_is_understood(live, person, ledger):
    with pytest.raises(OAuthError, match="invalid_client"):
        Website(live.url, ledger.client_id, "not the secret").sign_in(person)


def test_refresh(person, website, metadata, session):
    first = website.sign_in(person)

    second = session.refresh_token(metadata["token_endpoint"], first["refresh_token"])

    claims = website.client.parse_id_token(second, nonce=None)
    assert claims["auth_time"] == first["userinfo"]["auth_time"]
    assert session.get(metadata["userinfo_endpoint"]).json()["sub"] == claims["sub"]
    with pytest.raises(OAuthError, match="invalid_grant"):
        session.refresh_token(metadata["token_endpoint"], first["refresh_token"])


def test_introspection_and_revocation(person, website, metadata, session):
    tokens = website.sign_in(person)

    before = session.introspect_token(metadata["introspection_endpoint"], tokens["access_token"])
    revoked = session.revoke_token(metadata["revocation_endpoint"], tokens["refresh_token"])
    after = session.introspect_token(metadata["introspection_endpoint"], tokens["access_token"])

    assert before.json().items() >= {"active": True, "sub": tokens["userinfo"]["sub"]}.items()
    assert revoked.status_code == 200
    assert after.json() == {"active": False}


def test_client_credentials(ledger, metadata, session):
    tokens = session.fetch_token(metadata["token_endpoint"], grant_type="client_credentials")

    about = session.introspect_token(metadata["introspection_endpoint"], tokens["access_token"])

    assert about.json().items() >= {"active": True, "client_id": ledger.client_id}.items()
    assert session.get(metadata["userinfo_endpoint"]).status_code == 401
