"""PKCE (RFC 7636), with S256 only."""

import re

from authlib.oauth2.rfc7636 import create_s256_code_challenge

from core import crypto
from oauth.errors import InvalidGrant, InvalidRequest, hints
from oauth.requests.parameters import Parameters

METHODS = ["S256"]

_CHALLENGE = re.compile(r"[A-Za-z0-9_-]{43,128}")
_VERIFIER = re.compile(r"[A-Za-z0-9._~-]{43,128}")


def read_challenge(parameters: Parameters) -> str | None:
    challenge, method = parameters.get("code_challenge"), parameters.get("code_challenge_method")
    if challenge is None and method is None:
        return None
    # A missing method means `plain` (RFC 7636 §4.3).
    if method not in METHODS:
        raise InvalidRequest("code_challenge_method must be S256", hint=hints.PKCE_METHOD)
    if not _CHALLENGE.fullmatch(parameters.require("code_challenge")):
        raise InvalidRequest("code_challenge must be 43 to 128 base64url characters, with no =")
    return challenge


def matches(challenge: str | None, verifier: str | None) -> bool:
    if not (challenge and verifier and _VERIFIER.fullmatch(verifier)):
        return False
    return crypto.equal(create_s256_code_challenge(verifier), challenge)


def check_verifier(challenge: str | None, verifier: str | None) -> None:
    if challenge is None:
        # RFC 9700 §4.8: somebody may have stripped the challenge on its way here.
        if verifier:
            raise InvalidGrant(
                "code_verifier was sent, but the request had no code_challenge",
                hint=hints.PKCE_HALF,
            )
    elif verifier is None:
        raise InvalidGrant(
            "code_verifier is missing, and the request had a code_challenge", hint=hints.PKCE_HALF
        )
    elif not _VERIFIER.fullmatch(verifier):
        raise InvalidGrant("code_verifier must be 43 to 128 letters, digits and - . _ ~")
    elif not matches(challenge, verifier):
        raise InvalidGrant(
            "code_verifier does not match the code_challenge", hint=hints.PKCE_MISMATCH
        )
