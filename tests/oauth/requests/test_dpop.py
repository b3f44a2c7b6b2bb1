import time

import jwt
import pytest
import time_machine
from sqlalchemy import update

from core import clock
from models import Client
from tests.support.signer import Signer
from tests.support.site import ISSUER, bearer, query_of

PING = {"jsonrpc": "2.0", "id": 1, "method": "ping"}
USERINFO = "/oauth/userinfo"


@pytest.fixture
def key():
    return Signer()


@pytest.fixture
def tokens(alice, public_app, key):
    return public_app.redeem(alice.code_for(public_app), headers=key.proof()).json


@pytest.mark.parametrize(
    ("method", "path"),
    [("GET", USERINFO), ("POST", "/mcp"), ("GET", "/api/v1/accounts/verify_credentials")],
)
def test_a_bound_token_needs_a_fresh_proof_from_its_key(site, tokens, key, method, path):
    def call(headers, status=401):
        if method == "POST":
            return site.http.post_json(path, PING, headers=headers, status=status)
        return site.http.get(path, headers=headers, status=status)

    def challenge(headers):
        return call(headers).headers["WWW-Authenticate"]

    token = tokens["access_token"]
    proven = key.proof(path, method, token)
    assert tokens["token_type"] == "DPoP"

    call(proven, 200)

    assert "invalid_dpop_proof" in challenge(proven)
    assert "invalid_dpop_proof" in challenge({"Authorization": f"DPoP {token}"})
    assert "invalid_dpop_proof" in challenge(key.proof(path, method, token, ath="other"))
    assert "invalid_token" in challenge(Signer().proof(path, method, token))
    assert challenge(key.proof(path, method, token) | bearer(token)).startswith("DPoP ")


def test_a_bound_token_does_not_pass_in_a_form_nor_a_plain_one_as_dpop(
    alice, public_app, tokens, key
):
    plain = alice.tokens_for(public_app)["access_token"]

    public_app.call(USERINFO, 401, access_token=tokens["access_token"])
    public_app.http.get(USERINFO, headers=key.proof(USERINFO, "GET", plain), status=401)


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"htm": "GET"}, "htm"),
        ({"htu": f"{ISSUER}/oauth2/token"}, "htu"),
        ({"htu": "https://other.example/oauth/token"}, "htu"),
        ({"htu": ["a"]}, "htu"),
        ({"iat": 1}, "iat"),
        ({"iat": 2**40}, "iat"),
        ({"jti": None}, "jti"),
        ({"header": {"typ": "JWT"}}, "typ"),
        ({"header": {"jwk": None}}, "jwk"),
        ({"header": {"jwk": {"kty": "oct", "k": "c2VjcmV0"}}}, "jwk"),
        ({"header": {"jwk": Signer().jwk}}, "signature"),
    ],
)
def test_an_unsound_proof_is_refused_and_spends_nothing(alice, public_app, key, fault, named):
    code = alice.code_for(public_app)

    reply = public_app.redeem(code, status=400, headers=key.proof(**fault)).json

    assert reply["error"] == "invalid_dpop_proof"
    assert named in reply["error_description"]
    public_app.redeem(code, headers=key.proof(htu="HTTP://LOCALHOST:80/oauth/token?a#b"))


def test_a_proof_is_single_recent_and_holds_no_private_key(confidential_app, key):
    twice = {"DPoP": f"{key.proof()['DPoP']},{key.proof()['DPoP']}"}
    for headers in (twice, {"DPoP": ""}, key.proof(header={"jwk": key.private_jwk})):
        confidential_app.own_token(status=400, headers=headers)
    old = key.proof()
    with time_machine.travel(clock.after(125)):
        confidential_app.own_token(status=400, headers=old)

    confidential_app.own_token(headers=Signer("PS256").proof(iat=time.time() + 30))


def test_a_public_clients_refresh_token_is_bound_too(public_app, tokens, key):
    for headers in (None, Signer().proof()):
        public_app.refresh(tokens["refresh_token"], status=400, headers=headers)
    second = public_app.refresh(tokens["refresh_token"], headers=key.proof()).json

    # Without the key, a thief cannot even end the family by reuse.
    public_app.refresh(tokens["refresh_token"], status=400, headers=Signer().proof())
    public_app.refresh(second["refresh_token"], status=400)
    public_app.refresh(second["refresh_token"], headers=key.proof())


def test_a_confidential_client_may_change_its_key(alice, confidential_app, key):
    app, successor = confidential_app, Signer()
    tokens = app.redeem(alice.code_for(app), headers=key.proof()).json

    token = app.refresh(tokens["refresh_token"], headers=successor.proof()).json["access_token"]

    about = app.introspect(token)
    assert (about["token_type"], about["cnf"]) == ("DPoP", {"jkt": successor.thumbprint})


def test_a_jwt_access_token_names_its_key(configure, alice, public_app, key):
    configure(apis=[{"id": "bbs", "name": "BBS", "resource": "https://bbs.example", "jwt": True}])
    code = alice.code_for(public_app, resource="https://bbs.example")

    token = public_app.redeem(code, headers=key.proof()).json["access_token"]

    assert jwt.decode(token, options={"verify_signature": False})["cnf"] == {"jkt": key.thumbprint}


def test_a_code_can_be_bound_in_advance(alice, public_app, key):
    parameters, proof = public_app.authorize_parameters(), key.proof("/oauth/par")
    pushed = public_app.call("/oauth/par", 201, proof, **parameters).json["request_uri"]
    codes = [
        alice.code_for(public_app, dpop_jkt=key.thumbprint),
        alice.code_for(public_app, request_uri=pushed),
    ]

    for code in codes:
        public_app.redeem(code, status=400)
        public_app.redeem(code, status=400, headers=Signer().proof())
        public_app.redeem(code, headers=key.proof())
    public_app.call("/oauth/par", 400, key.proof("/oauth/par"), **parameters, dpop_jkt="A" * 43)


def test_a_client_can_be_required_to_use_it(merchant, alice, confidential_app, key):
    app = confidential_app
    before = alice.tokens_for(app)["access_token"]

    merchant.edit(app, require_dpop=True, response_types=["code", "token"])

    assert not app.works(before)
    for path in ("/oauth/token", "/oauth2/token", "/auth/token"):
        code = alice.code_for(app)
        assert app.redeem(code, path, status=400).json["error"] == "invalid_dpop_proof"
        app.redeem(code, path, headers=key.proof(path))
    app.own_token(status=400)
    implicit = alice.authorize(app, path="/auth/auth", response_type="token")
    assert query_of(implicit.location)["error"] == "invalid_request"
    assert "This app must use DPoP" in merchant.log_of(app)


def test_try_it_plays_an_app_that_requires_par_and_dpop(merchant, public_app):
    merchant.edit(public_app, require_dpop=True, require_par=True)
    consent = merchant.follow_here(merchant.get(public_app.page("try")).forms["trial"].submit())

    page = merchant.get(merchant.decide(consent).location).forms["run"].submit()

    assert "Every step worked" in page
    assert "DPoP pfa_" in page


def test_the_grace_period_gives_no_unbound_successor_to_a_proof(site, alice, public_app, key):
    site.execute(update(Client).values(refresh_grace=10))
    first = alice.tokens_for(public_app)["refresh_token"]
    second = public_app.refresh(first).json["refresh_token"]

    public_app.refresh(first, status=400, headers=key.proof())

    assert public_app.refresh(first).json["refresh_token"] == second
