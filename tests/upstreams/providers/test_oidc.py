import base64
import json

import pytest
from joserfc import jwt
from joserfc.jwk import OctKey

from services.upstreams.kind import Key, Person
from tests.support.site import query_of
from tests.upstreams.providers.stand_ins import Issuer
from tests.upstreams.providers.stand_ins.oidc import new_key
from tests.upstreams.providers.stand_ins.provider import as_json
from tests.upstreams.providers.trip import NOT_SET_UP, UNUSABLE, refusal_on

TENANT = "72f988bf-86f1-41af-91ab-2d7cd011db47"


@pytest.fixture
def trip(trip_to):
    return trip_to(Issuer)


@pytest.fixture
def move_to(trip, proxy):
    """Has the stand-in answer for a real host. Returns the settings that lead there."""

    def move(host):
        paths = {"authorization": "authorize", "token": "token", "userinfo": "userinfo"}
        urls = {f"{name}_endpoint": f"{host}/{path}" for name, path in paths.items()}
        trip.there.discovery = {**urls, "jwks_uri": f"{host}/keys"}
        proxy.behind = trip.there
        return {"name": "", **proxy.settings}

    return move


def test_a_person_is_known_by_issuer_and_sub(trip):
    assert trip.person() == Person(
        keys=(Key(trip.there.url, "248289761001"),),
        username="jane",
        name="Jane Doe",
        email="jane@example.org",
        email_verified=True,
        is_secondhand=True,
    )
    assert query_of(trip.sent_to)["scope"] == "openid profile email"


def test_the_scopes_can_be_set_and_an_endpoint_keeps_its_query(trip):
    trip.there.discovery["authorization_endpoint"] = f"{trip.there.url}/authorize?p=sign-in"
    trip.set(scopes="email openid")
    asked = query_of(trip.begin().location)
    assert (asked["scope"], asked["p"]) == ("openid email", "sign-in")


@pytest.mark.parametrize("method", ["client_secret_basic", "client_secret_post"])
def test_the_secret_goes_as_discovery_says(trip, monkeypatch, method):
    monkeypatch.setattr(trip.there, "client_secret", "a+b:c%41 密")
    trip.there.method = method
    trip.set()
    assert trip.person()


def test_discovery_and_keys_are_kept_and_a_new_key_is_fetched_once(trip):
    issuer = trip.there
    assert trip.person() == trip.person()
    assert len(issuer.asked_at("/.well-known/openid-configuration")) == 1
    assert len(issuer.asked_at("/keys")) == 1
    issuer.key = new_key("second")
    assert trip.person() == trip.person()
    assert len(issuer.asked_at("/keys")) == 2


def _unsigned(claims):
    parts = (json.dumps(part).encode() for part in ({"alg": "none"}, claims))
    return ".".join(base64.urlsafe_b64encode(part).decode().rstrip("=") for part in parts) + "."


@pytest.mark.parametrize(
    "sign",
    [
        lambda claims: jwt.encode({"alg": "ES256", "kid": "first"}, claims, new_key("first")),
        lambda claims: jwt.encode(
            {"alg": "HS256"}, claims, OctKey.import_key(Issuer.client_secret)
        ),
        _unsigned,
        lambda _: "不是.a.jwt",
    ],
    ids=["another key", "HMAC", "none", "garbage"],
)
def test_only_the_issuers_keys_can_sign(trip, monkeypatch, sign):
    assert trip.person()
    monkeypatch.setattr(trip.there, "sign", sign)
    assert UNUSABLE in trip.refusal()
    assert len(trip.there.asked_at("/keys")) == 2


@pytest.mark.parametrize(
    ("claims", "blamed"),
    [
        ({"iss": "https://other.example"}, "iss"),
        ({"aud": "other"}, "aud"),
        ({"aud": "other", "azp": Issuer.client_id}, "aud"),
        ({"aud": [Issuer.client_id, "other"]}, "azp"),
        ({"azp": "other"}, "azp"),
        ({"exp": 1}, "exp"),
        ({"exp": None}, "exp"),
        ({"exp": "never"}, "exp"),
        ({"iat": 10**400}, "iat"),
        ({"nonce": "other"}, "nonce"),
        ({"nonce": None}, "nonce"),
        ({"sub": None}, "sub"),
        ({"auth_time": "now"}, "auth_time"),
    ],
)
def test_each_claim_is_checked(trip, caplog, claims, blamed):
    trip.there.claims = claims
    assert UNUSABLE in trip.refusal()
    assert f"wrong or missing {blamed}\n" in caplog.text


def test_userinfo_must_be_of_the_same_person(trip):
    trip.there.userinfo = {"sub": "other"}
    assert UNUSABLE in trip.refusal()


@pytest.mark.parametrize("sender", [None, "https://other.example"])
def test_the_callback_must_name_the_issuer(trip, sender):
    trip.there.sends = {"iss": sender}
    assert UNUSABLE in trip.refusal()
    assert not trip.there.asked_at("/token")


def test_an_issuer_may_have_no_userinfo_and_no_iss_in_callbacks(trip):
    absent = ["userinfo_endpoint", "authorization_response_iss_parameter_supported"]
    trip.there.discovery, trip.there.sends = dict.fromkeys(absent), {"iss": None}
    trip.there.claims = {"nickname": "Jane"}
    assert trip.person().name == "Jane"


@pytest.mark.parametrize(
    ("claims", "userinfo", "is_verified"),
    [
        ({}, {"email_verified": "true"}, True),
        ({}, {"email_verified": "false"}, False),
        ({}, {"email_verified": None}, False),
        ({"email": "jane@example.org", "email_verified": True}, {"email_verified": None}, True),
        ({"email": "jane@example.org", "email_verified": True}, {"email_verified": False}, False),
        ({"email": "other@example.org", "email_verified": True}, {"email_verified": None}, False),
    ],
)
def test_an_email_is_verified_if_that_is_said_of_it(trip, claims, userinfo, is_verified):
    trip.there.claims, trip.there.userinfo = claims, userinfo
    person = trip.person()
    assert (person.email, person.email_verified) == ("jane@example.org", is_verified)


def test_asking_again_passes_with_a_new_time_or_none_but_not_an_old_one(trip):
    assert not trip.person(is_again=True).is_secondhand
    assert query_of(trip.sent_to)["max_age"] == "0"
    trip.there.heeds_prompt = False
    assert "did not ask you to sign in again" in trip.refusal(is_again=True)
    trip.there.claims = {"auth_time": None}
    assert not trip.person(is_again=True).is_secondhand
    assert trip.person().is_secondhand


def test_a_final_slash_is_part_of_the_issuer(trip):
    trip.there.issuer += "/"
    assert NOT_SET_UP in refusal_on(trip.begin())
    assert f"calls itself {trip.there.url}/. " in trip.faults()["issuer"]
    trip.set()
    assert trip.person().keys[0].realm == f"{trip.there.url}/"


@pytest.mark.parametrize(
    "change", [{"issuer": 7}, {"jwks_uri": None}, {"authorization_endpoint": "javascript:alert(1)"}]
)
def test_discovery_must_be_whole(trip, change):
    trip.there.discovery = change
    assert UNUSABLE in refusal_on(trip.begin())


def test_the_admins_test_finds_an_issuer_with_no_keys(trip):
    trip.there.replies["/keys"] = as_json({"keys": [{"kty": "oct", "k": "AAAA"}, 7]})
    assert "no usable key" in trip.faults()["issuer"]


def test_an_issuer_on_https_cannot_send_the_secret_over_http(trip, move_to):
    trip.there.issuer = "https://accounts.google.com"
    trip.set(**move_to(trip.there.issuer))
    del trip.there.discovery["token_endpoint"]
    assert UNUSABLE in refusal_on(trip.begin())


def test_google_spells_itself_in_two_ways_and_cannot_be_made_to_ask(trip, move_to):
    trip.there.issuer = "https://accounts.google.com"
    trip.set(**move_to(trip.there.issuer))
    assert "Continue with Google" in trip.get("/login")
    first = trip.person()
    trip.there.claims = {"iss": "accounts.google.com"}
    assert trip.person(is_again=True) == first
    assert not first.is_secondhand
    assert query_of(trip.sent_to)["prompt"] == "select_account"


def test_microsoft_has_an_issuer_for_each_tenant(trip, move_to):
    host, there = "https://login.microsoftonline.com", trip.there
    own = f"{host}/{TENANT}/v2.0"
    there.issuer, there.path = f"{host}/{{tenantid}}/v2.0", "/common/v2.0"
    there.sends, there.claims = {"iss": own}, {"iss": own, "tid": TENANT, "oid": "object-1"}
    settings = move_to(host) | {"issuer": f"{host}/common/v2.0"}
    trip.set(**settings)
    assert [result.field for result in trip.check() if result.fix] == ["tenants"]
    person = trip.person()
    assert person.keys == (Key(own, "248289761001"), Key(f"{own} oid", "object-1"))
    assert (person.email, person.email_verified) == ("jane@example.org", False)

    trip.set(**settings, tenants=[TENANT.upper()])
    assert trip.person() == person
    trip.set(**settings, tenants=["another"])
    assert "does not take that organization's Microsoft accounts" in trip.refusal()
    there.claims["tid"] = "another"
    assert UNUSABLE in trip.refusal()
