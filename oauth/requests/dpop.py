"""DPoP (RFC 9449): tokens that work only together with a proof from the client's key."""

import re
from urllib.parse import urlsplit

from authlib.oauth2.rfc7636 import create_s256_code_challenge
from joserfc import jwk

from core.text import is_web_url
from oauth.errors import InvalidDpopProof, InvalidGrant, InvalidRequest, hints
from oauth.requests import Call, ClientRequest
from oauth.requests.client_jwts import Signed, Unsound
from services.apps import client_keys

MAX_AGE = 60


def proven_key(call: Call, access_token: str | None = None) -> str | None:
    """The thumbprint of the key that signed the call's proof, if it has one (§4.3)."""
    if call.dpop is None:
        return None
    try:
        return _verify(Signed.parse(call.dpop), call, access_token)
    except Unsound as problem:
        raise InvalidDpopProof(f"The DPoP proof {problem}", hint=problem.hint) from None


def key_for_tokens(request: ClientRequest, bound_to: str | None = None) -> str | None:
    """The key that new tokens are bound to. A code or refresh token may dictate it."""
    jkt = proven_key(request.call)
    if jkt is None and request.client.require_dpop:
        raise InvalidDpopProof("This client must send a DPoP proof", hint=hints.DPOP_NEEDED)
    if bound_to not in (None, jkt):
        raise InvalidGrant("The grant is bound to another DPoP key", hint=hints.DPOP_WRONG_KEY)
    return jkt


def key_for_code(named: str | None, proven: str | None) -> str | None:
    """§10: `dpop_jkt`, or the proof of a pushed request, binds the code as well."""
    if named and not re.fullmatch(r"[A-Za-z0-9_-]{43}", named):
        raise InvalidRequest("dpop_jkt must be a base64url SHA-256 thumbprint")
    if named and proven and named != proven:
        raise InvalidDpopProof("dpop_jkt is not the proof's key", hint=hints.DPOP_WRONG_KEY)
    return named or proven


def _verify(proof: Signed, call: Call, access_token: str | None) -> str:
    proof.check_header("dpop+jwt")
    key = client_keys.tidy(proof.header.get("jwk"))
    if key is None:
        raise Unsound("has no usable public jwk", hints.DPOP_KEY)
    if proof.claims.get("htm") != call.method:
        raise Unsound("has the wrong htm", hints.JWT_CLAIM.of(claim="htm", value=call.method))
    if _normal(str(proof.claims.get("htu"))) != (_normal(call.url) or call.url):
        raise Unsound("has the wrong htu", hints.JWT_CLAIM.of(claim="htu", value=call.url))
    # The same hash as PKCE's.
    if access_token and proof.claims.get("ath") != create_s256_code_challenge(access_token):
        raise Unsound("has the wrong ath", hints.DPOP_ATH)
    valid_for = proof.seconds_until("iat", -MAX_AGE, 0) + MAX_AGE
    proof.check_signature([key])
    jkt = jwk.import_key(dict(key)).thumbprint()
    proof.spend(jkt, valid_for)
    return jkt


def _normal(url: str) -> tuple[object, ...] | None:
    bare = re.split("[?#]", url)[0]
    if not is_web_url(bare):
        return None
    parts = urlsplit(bare)
    default_port = 443 if parts.scheme == "https" else 80
    return parts.scheme, parts.hostname, parts.port or default_port, parts.path or "/"
