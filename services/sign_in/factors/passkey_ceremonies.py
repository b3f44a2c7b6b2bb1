"""WebAuthn itself: what a browser is asked, and whether its answer holds."""

import base64
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlsplit

from core import clock, crypto
from core.i18n import _
from core.runtime import settings
from core.storage.records import Records
from models import Passkey, User
from services import site
from services.errors import InvalidInput

# EdDSA, ES256 and RS256.
ALGORITHMS = (-8, -7, -257)
TIMEOUT_MILLISECONDS = 5 * 60 * 1000
MAX_ANSWER_LENGTH = 20_000
MAX_ID_BYTES = 1023
CHALLENGE_LIFETIME = 20 * 60

_claimed = Records(bool, prefix="challenge", lifetime=CHALLENGE_LIFETIME)


class Refused(Exception):
    pass


@dataclass(frozen=True)
class Assertion:
    """A browser's answer to `request_options`, read but not yet checked."""

    text: str
    credential_id: str
    user_handle: bytes | None
    challenge: bytes


def is_available() -> bool:
    """Browsers offer WebAuthn only to a domain name, and only over HTTPS or on localhost."""
    last_label = _host().rstrip(".").rpartition(".")[2]
    is_address = ":" in _host() or last_label.isdigit()
    return not is_address and (settings.uses_https or last_label == "localhost")


def creation_options(user: User, existing: Sequence[Passkey], binding: str) -> dict[str, Any]:
    return {
        "rp": {"id": _host(), "name": site.current().name},
        "user": {"id": _encode(user.sub.encode()), "name": user.username, "displayName": user.name},
        "challenge": _encode(_new_challenge(binding)),
        "pubKeyCredParams": [{"type": "public-key", "alg": number} for number in ALGORITHMS],
        "excludeCredentials": _descriptors(existing),
        # A security key that can do neither still makes a second factor.
        "authenticatorSelection": {"residentKey": "preferred", "userVerification": "preferred"},
        "timeout": TIMEOUT_MILLISECONDS,
    }


def request_options(allowed: Sequence[Passkey], binding: str) -> dict[str, Any]:
    """With none `allowed`, the browser offers what it has, and must verify its user."""
    return {
        "rpId": _host(),
        "challenge": _encode(_new_challenge(binding)),
        "allowCredentials": _descriptors(allowed),
        "userVerification": "preferred" if allowed else "required",
        "timeout": TIMEOUT_MILLISECONDS,
    }


def read_new_passkey(answer: str, binding: str) -> Passkey:
    from webauthn import helpers, verify_registration_response

    with _reading(answer):
        credential = helpers.parse_registration_credential_json(answer)
        challenge = helpers.parse_client_data_json(credential.response.client_data_json).challenge
        made = verify_registration_response(
            credential=credential,
            expected_challenge=challenge,
            expected_rp_id=_host(),
            expected_origin=_origin(),
            supported_pub_key_algs=[helpers.cose.COSEAlgorithmIdentifier(n) for n in ALGORITHMS],
        )
    if len(made.credential_id) > MAX_ID_BYTES or not _claim(challenge, binding):
        raise Refused
    return Passkey(
        credential_id=_encode(made.credential_id),
        public_key=made.credential_public_key,
        sign_count=made.sign_count,
        transports=sorted({kind.value for kind in credential.response.transports or ()}),
        is_synced=made.credential_device_type == "multi_device",
        verifies_user=made.user_verified,
    )


def read_assertion(answer: str) -> Assertion:
    from webauthn import helpers

    with _reading(answer):
        credential = helpers.parse_authentication_credential_json(answer)
        response = credential.response
        challenge = helpers.parse_client_data_json(response.client_data_json).challenge
    return Assertion(answer, _encode(credential.raw_id), response.user_handle, challenge)


def verify(assertion: Assertion, passkey: Passkey, binding: str) -> tuple[int, bool]:
    """Returns the new sign count, and whether the passkey verified its user."""
    from webauthn import verify_authentication_response

    with _reading(assertion.text):
        verified = verify_authentication_response(
            credential=assertion.text,
            expected_challenge=assertion.challenge,
            expected_rp_id=_host(),
            expected_origin=_origin(),
            credential_public_key=passkey.public_key,
            credential_current_sign_count=passkey.sign_count,
        )
    if not _claim(assertion.challenge, binding):
        raise Refused
    return verified.new_sign_count, verified.user_verified


def refusal() -> InvalidInput:
    return InvalidInput(passkey=_("That passkey was not accepted. Try again, or use another way."))


@contextmanager
def _reading(answer: str) -> Iterator[None]:
    if len(answer) > MAX_ANSWER_LENGTH or not is_available():
        raise Refused
    try:
        yield
    except Exception:
        # Besides its own errors, the library lets through those of each parser that it calls.
        raise Refused from None


def _descriptors(passkeys: Sequence[Passkey]) -> list[dict[str, Any]]:
    return [
        {"type": "public-key", "id": passkey.credential_id, "transports": passkey.transports}
        for passkey in passkeys
    ]


def _host() -> str:
    return urlsplit(settings.issuer).hostname or ""


def _origin() -> str:
    parts = urlsplit(settings.issuer)
    is_usual = parts.port in (None, 443 if settings.uses_https else 80)
    return f"{parts.scheme}://{_host()}" + ("" if is_usual else f":{parts.port}")


def _encode(data: bytes) -> str:
    return base64.urlsafe_b64encode(data).decode().rstrip("=")


def _new_challenge(binding: str) -> bytes:
    """Signed, so that showing a page stores nothing. `binding` names the browser and the use."""
    ends = clock.unix(clock.after(CHALLENGE_LIFETIME))
    return _signed(f"{ends}.{secrets.token_hex(16)}", binding).encode()


def _claim(challenge: bytes, binding: str) -> bool:
    """Whether it is ours and in time. That is true only once."""
    text = challenge.decode(errors="replace")
    if not crypto.equal(text, _signed(text.rpartition(".")[0], binding)):
        return False
    if int(text.partition(".")[0]) <= clock.unix(clock.now()):
        return False
    return _claimed.put_if_new(text, True)


def _signed(body: str, binding: str) -> str:
    return f"{body}.{crypto.keyed_digest('passkey challenge', f'{body} {binding}')[:32]}"
