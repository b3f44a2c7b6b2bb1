"""`private_key_jwt`: a client proves who it is with a JWT that it signed (RFC 7523 §3)."""

from core.outbound.http_client import Failed
from core.runtime import settings
from models import Client
from oauth.errors import InvalidClient, Unreachable, hints
from oauth.requests import Call
from oauth.requests.client_jwts import Signed, Unsound
from services.apps import client_keys
from services.limits import rations

TYPE = "urn:ietf:params:oauth:client-assertion-type:jwt-bearer"
MAX_LIFETIME = 3600
YEAR = 365 * 24 * 3600


def named_client(assertion: str) -> str | None:
    """Whom it claims to be from, since `client_id` need not be sent beside it."""
    try:
        subject = Signed.parse(assertion).claims.get("sub")
    except Unsound:
        return None
    return subject if isinstance(subject, str) else None


def verify(assertion: str, client: Client, call: Call) -> None:
    try:
        _verify(Signed.parse(assertion), client, call)
    except Unsound as problem:
        raise InvalidClient(f"client_assertion {problem}", hint=problem.hint) from None
    except Failed as failure:
        raise Unreachable(
            f"Fetching the client's jwks_uri met {failure}", hint=hints.KEYS_UNREACHABLE
        ) from None


def _verify(signed: Signed, client: Client, call: Call) -> None:
    signed.check_header(None, "jwt", "client-authentication+jwt")
    for claim in ("iss", "sub"):
        if signed.claims.get(claim) != client.client_id:
            hint = hints.JWT_CLAIM.of(claim=claim, value=client.client_id)
            raise Unsound(f"has the wrong {claim}", hint)
    audience = signed.claims.get("aud")
    named = audience if isinstance(audience, list) else [audience]
    # Every one must be ours, or the other server that it names could pass the assertion on to us.
    ours = [settings.issuer, f"{settings.issuer}/oauth/token", call.url]
    if not named or any(name not in ours for name in named):
        raise Unsound("has the wrong aud", hints.JWT_CLAIM.of(claim="aud", value=settings.issuer))
    valid_for = signed.seconds_until("exp", 0, MAX_LIFETIME)
    if "nbf" in signed.claims:
        signed.seconds_until("nbf", -YEAR, 0)
    signed.check_signature(client_keys.of(client, signed.header.get("kid")))
    rations.charge_to_app(client)
    signed.spend(client.client_id, valid_for)
