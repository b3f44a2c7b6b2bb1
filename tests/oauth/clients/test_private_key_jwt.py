import json
import time

import jwt
import pytest
import time_machine

from core import clock
from tests.support.signer import ASSERTION_TYPE, Signer
from tests.support.site import CALLBACK, ISSUER, App, field_error


@pytest.fixture
def signer():
    return Signer()


@pytest.fixture
def app(merchant, confidential_app, signer):
    assert merchant.edit(confidential_app, jwks=json.dumps(signer.jwks)).status_int == 303
    confidential_app.unused_secret, confidential_app.secret = confidential_app.secret, None
    return confidential_app


def test_an_assertion_works_wherever_a_secret_would(alice, app, signer):
    def signed(**claims):
        return signer.assertion(app.client_id, **claims)

    tokens = app.redeem(alice.code_for(app), client_id=None, **signed()).json
    tokens = app.refresh(tokens["refresh_token"], "/auth/token", **signed()).json
    app.own_token(**signed(aud=[f"{ISSUER}/oauth/token"]))
    app.call("/oauth/par", 201, **app.authorize_parameters(), **signed(aud=f"{ISSUER}/oauth/par"))
    assert app.introspect(tokens["access_token"], **signed())["active"]
    app.call("/oauth/revoke", 401, token=tokens["access_token"], **signed(exp=1))
    app.call("/oauth/revoke", token=tokens["access_token"], **signed())
    assert not app.works(tokens["access_token"])


@pytest.mark.parametrize(("algorithm", "bits"), [("RS256", 4096), ("PS256", 2048)])
def test_rsa_keys(merchant, app, algorithm, bits):
    signer = Signer(algorithm, bits)
    merchant.edit(app, jwks=json.dumps(signer.jwks))

    app.own_token(**signer.assertion(app.client_id, header={"kid": None}))


def test_an_assertion_works_once(merchant, app, signer):
    fields = signer.assertion(app.client_id)

    app.own_token(**fields)
    app.own_token("/oauth2/token", status=401, **fields)

    assert "Make a new JWT for each request" in merchant.log_of(app)


def test_it_is_remembered_for_as_long_as_it_could_pass(site, app, signer):
    app.own_token(**signer.assertion(app.client_id, exp=time.time() + 3000))

    [key] = site.redis.keys("paifang:jti:*")
    assert site.redis.ttl(key) > 3000


@pytest.mark.parametrize(
    ("claims", "named"),
    [
        ({"iss": "app_other"}, "iss"),
        ({"sub": "app_other"}, "sub"),
        ({"aud": "https://other.example"}, "aud"),
        ({"aud": [ISSUER, "https://other.example"]}, "aud"),
        ({"aud": []}, "aud"),
        ({"aud": {"a": 1}}, "aud"),
        *(({"exp": odd}, "exp") for odd in (1, None, "soon", 10**400, float("nan"), 2**40)),
        ({"nbf": 2**40}, "nbf"),
        ({"jti": None}, "jti"),
        ({"jti": ["a"]}, "jti"),
        ({"header": {"typ": "dpop+jwt"}}, "typ"),
        ({"header": {"kid": "unknown"}}, "signature"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_an_unsound_assertion_is_refused(app, signer, claims, named):
    reply = app.own_token(status=401, **signer.assertion(app.client_id, **claims))

    assert named in reply.json["error_description"]


def test_an_assertion_expires(app, signer):
    fields = signer.assertion(app.client_id)

    with time_machine.travel(clock.after(125)):
        app.own_token(status=401, **fields)


@pytest.mark.parametrize("algorithm", ["none", "HS256"])
def test_only_asymmetric_algorithms_count(app, signer, algorithm):
    claims = {"iss": app.client_id, "sub": app.client_id, "aud": ISSUER, "jti": "1"}
    key = None if algorithm == "none" else app.unused_secret
    forged = jwt.encode({**claims, "exp": time.time() + 60}, key, algorithm)

    reply = app.own_token(status=401, client_assertion=forged, client_assertion_type=ASSERTION_TYPE)

    assert "alg" in reply.json["error_description"]


def test_no_other_key_client_or_secret_will_do(merchant, app, public_app, signer):
    impostor = Signer()

    app.own_token(status=401, **impostor.assertion(app.client_id, header={"kid": signer.kid}))
    public_app.refresh("x", status=401, **signer.assertion(public_app.client_id))
    app.own_token(status=401, client_secret=app.unused_secret)
    app.own_token(status=400, client_secret="both", **signer.assertion(app.client_id))
    app.own_token(status=400, **signer.assertion(app.client_id) | {"client_assertion_type": "saml"})

    assert "This app has keys, so no secret counts" in merchant.log_of(app)


def test_keys_by_url_are_cached_and_follow_a_rotation(site, merchant, app, publisher, signer):
    merchant.edit(app, jwks="", jwks_uri=publisher.publish("/jwks", signer.jwks))
    for _ in range(2):
        app.own_token(**signer.assertion(app.client_id))
    assert len(publisher.calls) == 1

    successor = Signer()
    publisher.publish("/jwks", successor.jwks)
    app.own_token(**successor.assertion(app.client_id))
    for _ in range(3):
        app.own_token(status=401, **signer.assertion(app.client_id))

    assert len(publisher.calls) == 2


def test_keys_that_cannot_be_fetched_are_no_verdict(merchant, app, publisher, signer):
    merchant.edit(app, jwks="", jwks_uri=publisher.publish("/jwks", status=500))

    app.own_token(status=503, **signer.assertion(app.client_id))

    assert "jwks_uri cannot be fetched" in merchant.log_of(app)


def test_unfit_keys_are_refused_beside_their_field(merchant, app, signer):
    def problem(jwks, **fields):
        return field_error(merchant.edit(app, jwks=json.dumps(jwks), **fields), "jwks")

    assert "private key" in problem({"keys": [signer.private_jwk]})
    assert "private key" in problem({"keys": [{"kty": "oct", "k": "c2VjcmV0"}]})
    assert "No key is fit" in problem({"keys": [{"kty": "RSA", "n": "AQAB", "e": "AQAB"}, 7]})
    assert "No key is fit" in problem({"keys": [signer.jwk | {"x": signer.jwk["y"]}]})
    assert "1 to 10 keys" in problem(signer.jwk)
    assert "JSON object" in problem([])
    assert "not both" in problem(signer.jwks, jwks_uri="https://app.example/jwks")
    assert "confidential" in problem(signer.jwks, type="public")


def test_a_client_registers_itself_with_keys_and_gets_no_secret(site, alice, signer):
    metadata = {"redirect_uris": [CALLBACK], "token_endpoint_auth_method": "private_key_jwt"}
    site.http.post_json("/oauth/register", metadata, status=400)

    reply = site.http.post_json("/oauth/register", metadata | {"jwks": signer.jwks}).json

    assert "client_secret" not in reply
    app = App(site.http, reply["client_id"], None)
    app.redeem(alice.code_for(app), **signer.assertion(app.client_id))
