"""A browser's way to a provider and back. Its state works once, there, and in that browser."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass

from core import clock
from core.i18n import N_, _
from core.settings.upstreams import Upstream
from core.storage.database import release_connection
from core.storage.records import Records
from services.sources import federation
from services.sources.federation import Expired
from services.upstreams import providers, unbound
from services.upstreams.identities import Arrival
from services.upstreams.kind import Visit
from services.upstreams.kinds import KINDS

MAX_USER_AGENT_LENGTH = 1000


@dataclass(frozen=True)
class Errand:
    """Why someone who is signed in makes a trip. It never changes whose sign-in that is."""

    name: str
    sid: str


@dataclass(frozen=True, kw_only=True)
class Trip:
    upstream_id: str
    origin: str
    visit: Visit
    browser: str
    next: str | None
    errand: Errand | None = None


class Elsewhere(Expired):
    reason = N_(
        "It was begun in another browser. Go back to that browser and sign in again there, or start"
        " again here."
    )

    def __str__(self) -> str:
        return _(self.reason)


_trips = Records(Trip, prefix="pfv", lifetime=federation.TRIP_LIFETIME)
_handles = Records(str, prefix="pfvu", lifetime=unbound.LIFETIME)


def new_visit(callback: str, user_agent: str, *, is_again: bool) -> Visit:
    return Visit(
        state=secrets.token_hex(24),
        callback=callback,
        nonce=secrets.token_urlsafe(24),
        code_verifier=secrets.token_urlsafe(48),
        user_agent=user_agent[:MAX_USER_AGENT_LENGTH],
        began_at=clock.now(),
        is_again=is_again,
    )


def begin(upstream: Upstream, trip: Trip) -> str:
    """Where to send the browser. Raises `Failed`."""
    federation.admit_trip(trip.next)
    release_connection()
    url = KINDS[upstream.kind].sign_in_url(upstream, trip.visit)
    _trips.put_if_new(trip.visit.state, trip)
    return url


def end(upstream_id: str, state: str, browser: str | None) -> Trip:
    trip = _trips.find(state)
    # Spent whoever brings it: who began it must not finish it with another person's reply.
    if trip is None or not _trips.claim(state):
        raise Expired
    if trip.upstream_id != upstream_id:
        raise Expired(trip.next)
    if trip.browser != browser:
        raise Elsewhere(trip.next)
    return trip


def note_unbound(trip: Trip, handle: str) -> None:
    _handles.put(f"{trip.browser} {trip.upstream_id} {trip.visit.state}", handle)


def unbound_from(upstream_id: str, state: str, browser: str | None) -> str:
    """The handle of the identity that a spent trip brought to this browser, if it brought one."""
    return _handles.find(f"{browser} {upstream_id} {state}") or ""


def arrival_in(trip: Trip, reply: Mapping[str, str]) -> Arrival:
    """Raises `Declined` or `Failed`."""
    upstream = providers.in_force(trip.upstream_id, trip.origin)
    if upstream is None:
        raise Expired(trip.next)
    release_connection()
    person = KINDS[upstream.kind].person_in(upstream, trip.visit, reply)
    return Arrival(trip.upstream_id, trip.origin, person)
