"""The proof of work that guards sign-up and password reset, in ALTCHA's format."""

import secrets
from datetime import timedelta
from typing import Any

import altcha

from core import clock, crypto
from core.i18n import _
from core.runtime import settings
from core.storage.records import Records
from services import site
from services.errors import InvalidInput

# A browser tries half of the counters on average, and the server only one.
ITERATIONS = 5000
COUNTERS = 1000
# A form that was left open overnight still works.
LIFETIME = 24 * 3600
MAX_ANSWER_LENGTH = 2000

_spent = Records(bool, prefix="altcha", lifetime=LIFETIME)


def is_possible() -> bool:
    """Browsers keep their hash functions from a page on plain HTTP."""
    return settings.is_secure_context


def new() -> dict[str, Any] | None:
    """None while the challenge is off. Nothing is stored until it is answered."""
    if not site.current().challenge:
        return None
    return altcha.create_challenge(
        "PBKDF2/SHA-256",
        ITERATIONS,
        counter=secrets.randbelow(COUNTERS),
        expires_at=clock.now() + timedelta(seconds=LIFETIME),
        **_keys(),
    ).to_dict()


def require(answer: str) -> None:
    """An answer pays for one try, whether or not the rest of its form is right."""
    if not site.current().challenge:
        return
    if not answer:
        raise InvalidInput(
            altcha=_("The check against bots was not done. Turn on JavaScript, and try again.")
        )
    is_solved = (
        len(answer) <= MAX_ANSWER_LENGTH and altcha.verify_solution(answer, **_keys()).verified
    )
    if not (is_solved and _spent.put_if_new(_nonce_in(answer), True)):
        raise InvalidInput(altcha=_("The check against bots is out of date. Please try again."))


def _nonce_in(answer: str) -> str:
    return altcha.Payload.from_base64(answer).challenge.parameters.nonce


def _keys() -> dict[str, Any]:
    return {
        "hmac_secret": crypto.derive_key("challenge"),
        "hmac_key_secret": crypto.derive_key("challenge's answer"),
    }
