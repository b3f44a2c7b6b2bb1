"""An identity that is bound to no account, while its holder decides what to do with it."""

from dataclasses import dataclass, replace
from datetime import datetime

from core import clock
from core.storage.records import Records
from models import SignIn
from services.sources.federation import Expired
from services.upstreams import identities, providers
from services.upstreams.identities import Arrival

LIFETIME = 15 * 60


@dataclass(frozen=True)
class Unbound:
    arrival: Arrival
    browser: str
    expires_at: datetime
    # The sign-in that was made in order to bind it. No other can.
    sign_in_id: int | None = None


_waiting = Records(Unbound, prefix="pfu", lifetime=LIFETIME)


def keep(arrival: Arrival, browser: str) -> str:
    return _waiting.add(Unbound(arrival, browser, clock.after(LIFETIME)))


def find(handle: str, browser: str | None) -> Unbound | None:
    found = _waiting.find(handle)
    if found is None or found.browser != browser:
        return None
    return found if providers.in_force(found.arrival.upstream_id, found.arrival.origin) else None


def drop(handle: str) -> None:
    _waiting.claim(handle)


def offer_to(sign_in: SignIn, handle: str, found: Unbound) -> None:
    _waiting.replace(handle, replace(found, sign_in_id=sign_in.id))


def bind(sign_in: SignIn, handle: str, found: Unbound) -> None:
    if not _waiting.claim(handle):
        raise Expired
    identities.bind(sign_in, found.arrival)
