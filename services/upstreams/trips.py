"""A browser's way to a provider and back. Its state works once, there, and in that browser."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass

from core import clock
from core.settings.upstreams import Upstream
from core.storage.database import release_connection
from core.storage.records import Records
from services.sources import federation
from services.sources.federation import Expired
from services.upstreams import providers
from services.upstreams.identities import Arrival
from services.upstreams.kind import Visit
from services.upstreams.kinds import KINDS

MAX_USER_AGENT_LENGTH = 1000


@dataclass(frozen=True)
class Errand:
    """Why someone who is signed in makes a trip. It signs nobody in."""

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


_trips = Records(Trip, prefix="pfv", lifetime=federation.TRIP_LIFETIME)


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
    if (trip.browser, trip.upstream_id) != (browser, upstream_id):
        raise Expired(trip.next)
    return trip


def arrival_in(trip: Trip, reply: Mapping[str, str]) -> Arrival:
    """Raises `Declined` or `Failed`."""
    upstream = providers.in_force(trip.upstream_id, trip.origin)
    if upstream is None:
        raise Expired(trip.next)
    release_connection()
    person = KINDS[upstream.kind].person_in(upstream, trip.visit, reply)
    return Arrival(trip.upstream_id, trip.origin, person)
