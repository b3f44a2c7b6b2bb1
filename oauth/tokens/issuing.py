"""Making tokens, before the transaction that stores them: signing is slow."""

import secrets
from typing import Any, NamedTuple

from authlib.oidc.core.util import create_half_hash

from core import clock, crypto
from core.runtime import settings
from models import Client, TokenKind, User
from models.accounts import UNKNOWN_TIME
from oauth.requests import resources
from oauth.tokens import claims
from services.apps import app_tokens
from services.apps.app_details import ACCESS_TOKEN_LIFETIME
from services.tokens import Approval, NewToken, signing_keys

ID_TOKEN_TYPE = "JWT"
ID_TOKEN_LIFETIME = 3600


class Owner(NamedTuple):
    """Whose token it is. One that a client gets for itself has no owner."""

    user: User
    approval: Approval


def mint(
    client: Client,
    owner: Owner | None,
    scopes: list[str],
    audience: list[str],
    *,
    jkt: str | None = None,
    with_id_token: bool = False,
    nonce: str | None = None,
) -> tuple[dict[str, Any], NewToken]:
    """The reply, and its access token for the caller to store."""
    now = clock.now()
    lifetime = client.access_token_lifetime
    if any(api.jwt for api in resources.registered(audience)):
        # An API that checks offline never hears of a revocation, so its tokens must expire.
        lifetime = lifetime or ACCESS_TOKEN_LIFETIME
        access_token = _jwt_access_token(client, owner, scopes, audience, lifetime, jkt)
    else:
        access_token = crypto.new_token("pfa")

    token = NewToken(access_token, TokenKind.ACCESS, scopes, audience, now, lifetime, jkt)
    reply = _reply(token)
    if owner and with_id_token and "openid" in scopes:
        reply["id_token"] = _id_token(client, owner, scopes, access_token, nonce)
    return reply, token


def issue_to_client(
    client: Client, scopes: list[str], audience: list[str], jkt: str | None
) -> dict[str, Any]:
    """Store a token that has no owner, and return the reply."""
    _, token = mint(client, None, scopes, audience, jkt=jkt)
    return _reply(app_tokens.issue(client, token))


def read_id_token(token: str) -> dict[str, Any]:
    """The claims of one of our ID tokens, or none. As a hint it may have expired."""
    payload = signing_keys.read_signed(token, ID_TOKEN_TYPE)
    return payload if payload and payload["iss"] == settings.issuer else {}


def _reply(token: NewToken) -> dict[str, Any]:
    reply: dict[str, Any] = {
        "access_token": token.value,
        "token_type": "DPoP" if token.jkt else "Bearer",
        "scope": " ".join(token.scopes),
        "created_at": clock.unix(token.created_at),
    }
    if token.lifetime is not None:
        reply["expires_in"] = token.lifetime
    return reply


def _id_token(
    client: Client, owner: Owner, scopes: list[str], access_token: str, nonce: str | None
) -> str:
    payload = {
        **claims.about(owner.user, scopes),
        **validity(ID_TOKEN_LIFETIME),
        "aud": client.client_id,
        **_auth_time(owner),
        "amr": owner.approval.amr,
        "sid": owner.approval.sid,
        "at_hash": create_half_hash(access_token, client.id_token_algorithm).decode(),
    }
    if nonce:
        payload["nonce"] = nonce
    return signing_keys.sign(payload, ID_TOKEN_TYPE, client.id_token_algorithm)


def _jwt_access_token(
    client: Client,
    owner: Owner | None,
    scopes: list[str],
    audience: list[str],
    lifetime: int,
    jkt: str | None,
) -> str:
    """RFC 9068 §2.2."""
    payload = {
        **validity(lifetime),
        "sub": owner.user.sub if owner else client.client_id,
        "aud": audience[0] if len(audience) == 1 else audience,
        "client_id": client.client_id,
        "scope": " ".join(scopes),
        "jti": secrets.token_urlsafe(16),
    }
    if owner:
        payload |= _auth_time(owner)
    if jkt:
        payload["cnf"] = {"jkt": jkt}
    return signing_keys.sign(payload, "at+jwt")


def _auth_time(owner: Owner) -> dict[str, int]:
    moment = owner.approval.auth_time
    return {} if moment == UNKNOWN_TIME else {"auth_time": clock.unix(moment)}


def validity(lifetime: int) -> dict[str, Any]:
    now = clock.unix(clock.now())
    return {"iss": settings.issuer, "iat": now, "exp": now + lifetime}
