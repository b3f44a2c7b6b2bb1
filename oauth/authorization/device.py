"""The device flow (RFC 8628): a device waits, while its user decides in a browser elsewhere."""

import secrets
import unicodedata
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

from core import clock
from core.i18n import _
from core.runtime import caller_network, settings
from core.storage.records import Records
from models import Client, User
from oauth.authorization.codes import Code
from oauth.authorization.request import AuthorizationRequest
from oauth.errors import (
    AccessDenied,
    AuthorizationPending,
    ExpiredToken,
    InvalidGrant,
    SlowDown,
    hints,
)
from services.errors import Conflict, InvalidInput
from services.limits.throttle import Limit

LIFETIME = 600
INTERVAL = 5
# A poll that was sent on time can still arrive a little early.
JITTER = 1
# §6.1: no vowels, so no words, and nothing that looks like something else. 34 bits.
ALPHABET = "BCDFGHJKLMNPQRSTVWXZ"

GUESSES_BY_ACCOUNT = Limit("device-code", 10, minutes=15)
GUESSES_BY_ADDRESS = Limit("device-code-address", 100, minutes=15)


@dataclass(frozen=True)
class _Device:
    request: AuthorizationRequest
    polled_at: datetime | None = None
    interval: int = INTERVAL


@dataclass(frozen=True)
class _Decision:
    # None if the user refused.
    code: Code | None


# They outlive the device code, so that a late poll is told that it has expired.
_devices = Records(_Device, prefix="pfd", lifetime=2 * LIFETIME)
_requests = Records(AuthorizationRequest, prefix="user-code", lifetime=2 * LIFETIME)
_decisions = Records(_Decision, prefix="device-decision", lifetime=2 * LIFETIME)


def begin(request: AuthorizationRequest) -> dict[str, Any]:
    """Give the request its user code, and return what the device is told (§3.2)."""
    while True:
        request.user_code = _spelled("".join(secrets.choice(ALPHABET) for _place in range(8)))
        if _requests.put_if_new(request.user_code, request):
            break
    page = f"{settings.issuer}/device"
    return {
        "device_code": _devices.add(_Device(request)),
        "user_code": request.user_code,
        "verification_uri": page,
        "verification_uri_complete": f"{page}?user_code={request.user_code}",
        "expires_in": LIFETIME,
        "interval": INTERVAL,
    }


def look_up(user: User, typed: str) -> AuthorizationRequest:
    """The undecided request with this user code. Wrong guesses are limited."""
    counters = GUESSES_BY_ACCOUNT.on(user.id), GUESSES_BY_ADDRESS.on(caller_network())
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKC", typed[:50]))).upper()
    request = _requests.find(_spelled(letters))
    is_open = request and _is_open(request)
    for counter in counters:
        counter.spend(0 if is_open else 1)
    if request is None or not is_open:
        raise InvalidInput(user_code=_closed())
    return request


def require_open(request: AuthorizationRequest) -> None:
    if not _is_open(request):
        raise Conflict(_closed())


def decide(request: AuthorizationRequest, code: Code | None) -> None:
    """The first decision stands."""
    if not _decisions.put_if_new(_key(request), _Decision(code)):
        raise Conflict(_closed())


def poll(device_code: str, client: Client) -> Code | None:
    """What the user approved, or None if there is no such device code."""
    device = _devices.find(device_code)
    if device is None:
        return None
    if device.request.client_id != client.client_id:
        raise InvalidGrant("The device code is another client's", hint=hints.ANOTHER_CLIENTS)
    if _is_expired(device.request) or device.request.client_epoch != client.epoch:
        raise ExpiredToken("The device code has expired", hint=hints.DEVICE_CODE_UNKNOWN)
    decision = _decisions.find(_key(device.request))
    if decision is None:
        raise _not_yet(device_code, device)
    if decision.code is None:
        raise AccessDenied("The user denied the request", hint=hints.DEVICE_DENIED)
    return decision.code


def forget(device_code: str) -> None:
    _devices.claim(device_code)


def _not_yet(device_code: str, device: _Device) -> AuthorizationPending | SlowDown:
    now, last = clock.now(), device.polled_at
    is_early = last is not None and (now - last).total_seconds() < device.interval - JITTER
    interval = device.interval + 5 if is_early else device.interval
    _devices.replace(device_code, replace(device, polled_at=now, interval=interval))
    if is_early:
        return SlowDown("Poll 5 seconds less often from now on", hint=hints.DEVICE_TOO_FAST)
    return AuthorizationPending("The user has not decided yet")


def _key(request: AuthorizationRequest) -> str:
    # A user code can come round again, for another request.
    return f"{request.user_code} {request.began_at.isoformat()}"


def _closed() -> str:
    return _("That code is wrong, used or expired. Check your device.")


def _is_open(request: AuthorizationRequest) -> bool:
    return not _is_expired(request) and not _decisions.find(_key(request))


def _is_expired(request: AuthorizationRequest) -> bool:
    return clock.now() >= request.began_at + timedelta(seconds=LIFETIME)


def _spelled(letters: str) -> str:
    return f"{letters[:4]}-{letters[4:]}"
