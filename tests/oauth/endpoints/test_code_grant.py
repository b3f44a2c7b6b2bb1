from urllib.parse import quote_plus

import pytest
from sqlalchemy import update

from core import clock
from core.storage.database import db
from models import Base, User
from tests.support.site import CALLBACK, NO_PKCE, VERIFIER, basic


def test_the_reply(alice, public_app):
    response = public_app.redeem(alice.code_for(public_app, scope="profile"), scope="email")

    token = response.json
    assert token.pop("access_token").startswith("pfa_")
    assert token.pop("refresh_token").startswith("pfr_")
    assert abs(token.pop("created_at") - clock.now().timestamp()) < 600
    assert token == {"token_type": "Bearer", "expires_in": 3600, "scope": "profile"}
    assert response.headers["Cache-Control"] == "no-store"
    assert response.headers["Pragma"] == "no-cache"


def test_no_refresh_token_unless_it_is_ticked(alice, merchant):
    app = merchant.register(grant_types=["authorization_code"])

    assert "refresh_token" not in alice.tokens_for(app)
    assert app.refresh("anything", status=400).json["error"] == "unauthorized_client"


@pytest.mark.parametrize("encoding", ["json", "multipart"])
def test_the_body_may_be_json_or_multipart(site, alice, public_app, encoding):
    fields = {
        "grant_type": "authorization_code",
        "client_id": public_app.client_id,
        "code": alice.code_for(public_app),
        "redirect_uri": CALLBACK,
        "code_verifier": VERIFIER,
    }
    if encoding == "json":
        response = site.http.post_json("/oauth/token", fields)
    else:
        response = site.http.post("/oauth/token", fields, content_type="multipart/form-data")

    assert public_app.works(response.json["access_token"])


@pytest.mark.parametrize(
    ("change", "status", "error"),
    [
        ({"redirect_uri": f"{CALLBACK}/"}, 400, "invalid_grant"),
        ({"redirect_uri": None}, 400, "invalid_grant"),
        ({"code_verifier": "a" * 43}, 400, "invalid_grant"),
        ({"code_verifier": "验" * 43}, 400, "invalid_grant"),
        ({"code_verifier": None}, 400, "invalid_grant"),
        ({"code_verifier": [VERIFIER, VERIFIER]}, 400, "invalid_request"),
        ({"client_secret": "wrong"}, 401, "invalid_client"),
        ({"client_id": "nobody"}, 401, "invalid_client"),
        ({"client_id": None}, 401, "invalid_client"),
        ({"resource": "https://unknown.example"}, 400, "invalid_target"),
    ],
)
@pytest.mark.parametrize("client", ["public_app", "confidential_app"])
def test_a_refused_request_spends_nothing(request, alice, client, change, status, error):
    app = request.getfixturevalue(client)
    code = alice.code_for(app)

    refusal = app.redeem(code, status=status, **change).json

    assert refusal["error"] == error
    assert refusal["error_description"]
    app.redeem(code, status=200)


def test_a_confidential_client_needs_its_secret_even_with_pkce(alice, confidential_app):
    code = alice.code_for(confidential_app)

    response = confidential_app.redeem(code, client_secret=None, status=401)

    assert response.headers["WWW-Authenticate"] == 'Basic realm="paifang"'


def test_a_verifier_with_no_challenge_is_refused(alice, confidential_app):
    code = alice.code_for(confidential_app, **NO_PKCE)

    assert confidential_app.redeem(code, status=400).json["error"] == "invalid_grant"


def test_another_client_can_neither_use_nor_spoil_a_code(alice, public_app, confidential_app):
    code = alice.code_for(public_app)

    assert confidential_app.redeem(code, status=400).json["error"] == "invalid_grant"
    token = public_app.redeem(code).json["access_token"]
    confidential_app.redeem(code, status=400)

    assert public_app.works(token)


def test_a_code_lives_for_ten_minutes(site, alice, public_app):
    code = alice.code_for(public_app)
    [key] = site.redis.keys("paifang:pfc:*")
    assert 0 < site.redis.ttl(key) <= 600

    site.redis.expire(key, 0)

    assert public_app.redeem(code, status=400).json["error"] == "invalid_grant"


def test_a_replay_revokes_what_came_of_the_code(site, alice, public_app):
    other = alice.tokens_for(public_app)
    code = alice.code_for(public_app)
    refreshed = public_app.refresh(public_app.redeem(code).json["refresh_token"]).json

    public_app.redeem(code, code_verifier="a" * 43, status=400)
    assert public_app.works(refreshed["access_token"]), "a stranger saw only the code"
    assert public_app.redeem(code, status=400).json["error"] == "invalid_grant"

    assert not public_app.works(refreshed["access_token"])
    public_app.refresh(refreshed["refresh_token"], status=400)
    assert public_app.works(other["access_token"])
    assert "token.code_replayed" in site.audited()


def test_a_code_that_a_restored_redis_brings_back_stays_spent(site, alice, public_app):
    code = alice.code_for(public_app)
    [key] = site.redis.keys("paifang:pfc:*")
    stored = site.redis.get(key)
    public_app.redeem(code)

    site.redis.set(key, stored)

    assert public_app.redeem(code, status=400).json["error"] == "invalid_grant"


def test_a_disabled_account_loses_its_codes_and_tokens(site, alice, public_app):
    tokens, code = alice.tokens_for(public_app), alice.code_for(public_app)

    site.execute(update(User).where(User.username == "alice").values(disabled_at=clock.now()))

    assert not public_app.works(tokens["access_token"])
    public_app.refresh(tokens["refresh_token"], status=400)
    public_app.redeem(code, status=400)


@pytest.mark.parametrize(
    ("grant_type", "error"),
    [
        ("password", "unsupported_grant_type"),
        ("密", "unsupported_grant_type"),
        (None, "invalid_request"),
    ],
)
def test_other_grant_types(confidential_app, grant_type, error):
    assert confidential_app.call("/oauth/token", 400, grant_type=grant_type).json["error"] == error


def test_parameters_are_not_read_from_the_query(site, confidential_app):
    query = f"client_id={confidential_app.client_id}&client_secret={confidential_app.secret}"

    site.http.post(f"/oauth/token?{query}", {"grant_type": "client_credentials"}, status=401)
    site.http.get(f"/oauth/token?{query}&grant_type=client_credentials", status=405)


@pytest.mark.parametrize("encode", [str, quote_plus])
def test_basic_credentials_work_form_encoded_or_not(alice, merchant, encode):
    app = merchant.register(type="confidential", client_secret="a+b c%41:d/with some more")
    headers = basic(app.client_id, encode(app.secret))

    app.redeem(alice.code_for(app), client_id=None, client_secret=None, headers=headers, status=200)


def test_basic_credentials_must_be_right(alice, public_app, confidential_app):
    code = alice.code_for(public_app)
    right = basic(public_app.client_id, public_app.unused_secret)

    public_app.redeem(code, headers=basic(public_app.client_id, "wrong"), status=401)
    public_app.redeem(code, headers=basic(public_app.client_id, "密码"), status=401)
    public_app.redeem(code, headers={"Authorization": "Basic /w=="}, status=401)
    public_app.redeem(code, headers=right, client_secret="wrong", status=401)
    public_app.redeem(code, headers=right, client_id=confidential_app.client_id, status=400)
    public_app.redeem(code, headers=basic(public_app.client_id, ""), status=200)


def test_no_credential_is_stored(site, alice, confidential_app):
    tokens, code = alice.tokens_for(confidential_app), alice.code_for(confidential_app)

    with site.context():
        stored = [db.session.execute(table.select()).all() for table in Base.metadata.sorted_tables]
    stored += [(key, site.redis.get(key)) for key in site.redis.keys()]  # noqa: SIM118

    assert confidential_app.client_id in str(stored)
    for secret in (tokens["access_token"], tokens["refresh_token"], code, confidential_app.secret):
        assert secret not in str(stored)
