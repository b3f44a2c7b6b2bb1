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
from services.errors import Forbidden, InvalidInput, ServiceError
from services.limits.throttle import Limit
from services.sources import provisioning
from services.sources.interface import Profile, Source

MAX_NEXT_LENGTH = 2000
ATTEMPTS_BY_ADDRESS = Limit("redirect", 300, minutes=10)


@dataclass(frozen=True)
class Attempt:
    """A browser that has left for the source. The record's handle is the nonce."""

    browser: str
    next: str | None
    began_at: datetime = field(default_factory=clock.now)
    source: str | None = None


class Expired(ServiceError):
    def __init__(self, next_path: str | None = None) -> None:
        super().__init__(_("It cannot go on. Please start again."))
        self.next_path = next_path


attempts = Records(Attempt, prefix="pfn", lifetime=30 * 60)


class RedirectSource(Source, ABC):
    """It gets a button on the sign-in page, and the routes under `/login/<name>`."""

    name: str
    # It speaks of a member only in a sign-in of its own.
    can_be_asked = False

    @abstractmethod
    def title(self) -> str | None:
        """What its button calls it. With None, it has no button and no routes."""

    @abstractmethod
    def sign_in_url(self, nonce: str, return_url: str) -> str: ...

    @abstractmethod
    def sign_out_url(self, return_url: str) -> str:
        """Ends the browser's session at the source, so that it asks again who this is."""

    @abstractmethod
    def read_reply(self, query: Mapping[str, str], return_url: str) -> tuple[str, Profile]:
        """The nonce and the member, from a reply that the source made for this `return_url`."""

    def profile_of(self, user: User) -> Profile | None:
        return None

    def account_for(self, profile: Profile, attempt: Attempt) -> User:
        """The member's account, made or brought up to date."""
        known = provisioning.find(self.name, profile.id)
        # A reply that was kept back from before a ban must not lift it.
        if known and known.banned_at and known.banned_at >= attempt.began_at:
            raise Expired
        if known and known.disabled_at:
            audit.record("sign_in.failed", user=known)
            db.session.commit()
            raise Forbidden(_("An admin has disabled this account."))
        user = provisioning.sync(self.name, profile)
        db.session.commit()
        return user


def begin(source: RedirectSource, browser: str, next_path: str | None) -> str:
    """A new nonce, which works once, and only for this source and in this browser."""
    if len(next_path or "") > MAX_NEXT_LENGTH:
        raise InvalidInput(next=_("This address is too long."))
    ATTEMPTS_BY_ADDRESS.spend(caller_network())
    return attempts.add(Attempt(browser, next_path, source=source.name))


def resume(source: RedirectSource, nonce: str, browser: str | None) -> Attempt:
    attempt = attempts.find(nonce)
    if attempt is None:
        raise Expired
    if (attempt.source, attempt.browser) != (source.name, browser):
        # Whoever began it must not be able to finish it with another person's reply.
        attempts.claim(nonce)
        raise Expired(attempt.next)
    return attempt


def spend(nonce: str) -> None:
    if not attempts.claim(nonce):
        raise Expired
