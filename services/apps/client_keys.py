"""The public keys with which clients prove who they are, or that they hold a token."""

import base64
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from joserfc import jwk
from joserfc.errors import JoseError

from core import clock
from core.i18n import _
from core.outbound import untrusted
from core.outbound.http_client import Failed
from core.storage.records import Records
from models import Client
from services.limits.throttle import Limit

# Only asymmetric ones: with `none` or HMAC, a public key would be enough to sign.
ALGORITHMS = ("RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "Ed25519")
MAX_KEYS = 10
# While a key set's host fails, its last copy serves this long past its time.
STALE_SECONDS = 3600
REFETCH_SECONDS = 10
FETCHES_BY_URL = Limit("jwks-fetch", 20, minutes=1)

_MEMBERS = {"RSA": ("n", "e"), "EC": ("crv", "x", "y"), "OKP": ("crv", "x")}
_PRIVATE = {"d", "p", "q", "dp", "dq", "qi", "k"}


@dataclass(frozen=True)
class _Copy:
    keys: list[dict[str, str]]
    stale_at: int


_copies = Records(_Copy, prefix="jwks", lifetime=untrusted.MAX_FRESH)
_attempts = Records(bool, prefix="jwks-fetch", lifetime=REFETCH_SECONDS)


def tidy(candidate: object) -> dict[str, str] | None:
    """The members that matter of a public key that is fit to verify with, or None."""
    if not isinstance(candidate, dict) or not _PRIVATE.isdisjoint(candidate):
        return None
    names = _MEMBERS.get(str(candidate.get("kty")), ())
    kept = {name: candidate[name] for name in ("kty", "kid", "alg", *names) if name in candidate}
    is_text = all(isinstance(value, str) and value.isprintable() for value in kept.values())
    if not (names and is_text and candidate.get("use", "sig") == "sig"):
        return None
    with suppress(JoseError, ValueError, TypeError, KeyError):
        if kept["kty"] != "RSA" or _is_sound_rsa(kept):
            jwk.import_key(kept)
            return kept
    return None


def usable(key_set: dict[str, Any]) -> list[dict[str, str]]:
    listed = key_set.get("keys")
    return list(filter(None, map(tidy, listed[:MAX_KEYS]))) if isinstance(listed, list) else []


def set_problem(key_set: dict[str, Any] | None) -> str | None:
    if key_set is None:
        return None
    listed = key_set.get("keys")
    if not isinstance(listed, list) or not 0 < len(listed) <= MAX_KEYS:
        return _('Give a JSON object whose "keys" lists 1 to %(limit)d keys.', limit=MAX_KEYS)
    if any(isinstance(key, dict) and not _PRIVATE.isdisjoint(key) for key in listed):
        return _("This holds a private key. Make a new pair, and give only its public half.")
    if not usable(key_set):
        return _("No key is fit for signatures. Use RSA of 2,048 to 8,192 bits, EC or Ed25519.")
    return None


def of(client: Client, kid: object) -> list[dict[str, str]]:
    """The client's keys that may have this ID. Raises `Failed` if they cannot be fetched."""
    if client.jwks:
        return _named(client.jwks["keys"], kid)
    url, copy = client.jwks_uri, _copies.find(client.jwks_uri)
    if copy is None:
        return _named(_fetch(url), kid)
    # An unknown ID may be a new key, but anyone can send one.
    is_doubtful = copy.stale_at <= clock.unix(clock.now()) or not _named(copy.keys, kid)
    if is_doubtful and _attempts.put_if_new(url, True):
        with suppress(Failed):
            return _named(_fetch(url), kid)
    return _named(copy.keys, kid)


def _fetch(url: str) -> list[dict[str, str]]:
    if not FETCHES_BY_URL.on(url).add():
        raise Failed("too many failed fetches in a minute")
    document = untrusted.get_json(url)
    copy = _Copy(usable(document.content), clock.unix(clock.after(document.fresh_for)))
    _copies.put(url, copy, document.fresh_for + STALE_SECONDS)
    return copy.keys


def _named(keys: list[dict[str, str]], kid: object) -> list[dict[str, str]]:
    return [key for key in keys if kid is None or key.get("kid", kid) == kid]


def _is_sound_rsa(key: dict[str, str]) -> bool:
    """A small modulus can be factored. A large one, or a large exponent, is slow to check."""
    modulus, exponent = (
        int.from_bytes(base64.urlsafe_b64decode(key[name] + "==")) for name in "ne"
    )
    return 2048 <= modulus.bit_length() <= 8192 and exponent.bit_length() <= 32
