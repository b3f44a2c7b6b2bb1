"""Sources that sign their members in on their own pages, and send the browser back with word."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime

from core import clock
from core.i18n import _
from core.runtime import caller_network
from core.storage.database import db
from core.storage.records import Records
from models import User
from services import audit
from services.errors import Barred, Conflict, Forbidden, InvalidInput, ServiceError
from services.limits.throttle import Limit
from services.sources import provisioning
from services.sources.interface import Profile, Source

MAX_NEXT_LENGTH = 2000
TRIP_LIFETIME = 30 * 60
TRIPS_BY_ADDRESS = Limit("federation", 300, minutes=10)


@dataclass(frozen=True)
class Trip:
    """A browser that has left for the source. The record's handle is the nonce."""

    browser: str
    next: str | None
    began_at: datetime = field(default_factory=clock.now)
    source: str | None = None
    # A session that the browser has at the source is not enough.
    is_again: bool = False


@dataclass(frozen=True)
class Pages:
    """A source's own pages, for someone who cannot sign in yet."""

    title: str
    home_url: str
    sign_up_url: str
    reset_url: str


@dataclass(frozen=True)
class Arrival:
    user: User
    # The source only found a session, and nobody knows when its member last proved themselves.
    is_secondhand: bool


class Expired(ServiceError):
    def __init__(self, next_path: str | None = None) -> None:
        super().__init__(_("It cannot go on. Please start again."))
        self.next_path = next_path


trips = Records(Trip, prefix="pfn", lifetime=TRIP_LIFETIME)


class FederatedSource(Source, ABC):
    """It gets a button on the sign-in page, and the routes under `/login/<name>`."""

    name: str
    # It speaks of a member only in a sign-in of its own.
    can_be_asked = False
    # Whether a sign-in's age counts from the source's word, whenever the member gave a password.
    word_counts_as_sign_in = False

    @abstractmethod
    def title(self) -> str | None:
        """What its button calls it. With None, it has no button and no routes."""

    @abstractmethod
    def sign_in_url(self, nonce: str, return_url: str) -> str: ...

    @abstractmethod
    def sign_in_again_url(self, nonce: str, return_url: str, signed_out_url: str) -> str:
        """Ends the browser's session at the source, so that it asks again who this is.

        A source that cannot then go on by itself leads to `signed_out_url`, which does.
        """

    @abstractmethod
    def nonce_in(self, reply: Mapping[str, str], return_url: str) -> str:
        """Asked of any reply, perhaps twice, so it must change nothing."""

    @abstractmethod
    def profile_in(self, reply: Mapping[str, str], return_url: str) -> Profile:
        """Whom a reply proves. Asked once, after its nonce is spent, so it may redeem a code."""

    def is_fresh(self, reply: Mapping[str, str], return_url: str, trip: Trip) -> bool:
        """Whether the member proved themselves on this trip. Override it if the source says."""
        return trip.is_again or self.word_counts_as_sign_in

    def pages(self) -> Pages | None:
        return None

    def takes_passwords(self) -> bool:
        """Whether its members may also type their password here."""
        return False

    def is_paused(self) -> bool:
        """Whether its members have neither way in, until an admin acts."""
        return not (self.title() or self.takes_passwords())

    def profile_of(self, user: User) -> Profile | None:
        return None

    def account_for(self, profile: Profile, trip: Trip) -> User:
        """The member's account, made or brought up to date."""
        known = provisioning.find(self.name, profile.id)
        # A reply that was kept back from before a ban must not lift it.
        if known and known.banned_at and known.banned_at >= trip.began_at:
            raise Expired
        if known and known.disabled_at:
            audit.record("sign_in.failed", user=known)
            db.session.commit()
            raise Forbidden(_("An admin has disabled this account."))
        user = provisioning.sync(self.name, profile)
        db.session.commit()
        return user


def admit_trip(next_path: str | None) -> None:
    if len(next_path or "") > MAX_NEXT_LENGTH:
        raise InvalidInput(next=_("This address is too long."))
    TRIPS_BY_ADDRESS.spend(caller_network())


def begin(source: FederatedSource, browser: str, next_path: str | None, *, is_again: bool) -> str:
    """A new nonce, which works once, and only for this source and in this browser."""
    admit_trip(next_path)
    return trips.add(Trip(browser, next_path, source=source.name, is_again=is_again))


def resume(source: FederatedSource, nonce: str, browser: str | None) -> Trip:
    trip = trips.find(nonce)
    if trip is None:
        raise Expired
    if trip.browser != browser or trip.source not in (None, source.name):
        # Whoever began it must not be able to finish it with another person's reply.
        trips.claim(nonce)
        raise Expired(trip.next)
    return trip


def finish(
    source: FederatedSource, nonce: str, trip: Trip, reply: Mapping[str, str], return_url: str
) -> Arrival:
    if not trips.claim(nonce):
        raise Expired
    try:
        profile = source.profile_in(reply, return_url)
    except Barred:
        # With the ban of the account, which the source may have just learnt of.
        audit.record("sign_in.failed", source=source.name)
        db.session.commit()
        raise
    is_fresh = source.is_fresh(reply, return_url, trip)
    # Letting them in would only bring them back to the page that asks for a new sign-in.
    if trip.is_again and not is_fresh:
        raise Conflict(
            _("The forum could not confirm that you have just signed in there. Please try again.")
        )
    return Arrival(source.account_for(profile, trip), is_secondhand=not is_fresh)
