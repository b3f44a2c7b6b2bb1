"""Signing in with an account of a Discourse forum."""

import re
from dataclasses import dataclass, field
from datetime import datetime
from urllib.parse import urlencode

from core import clock, crypto
from core.i18n import _
from core.runtime import caller_network, settings
from core.settings.discourse import DiscourseSource
from core.storage.database import db
from core.storage.records import Records
from models import User
from services import audit
from services.errors import Forbidden, InvalidInput, NotFound, ServiceError
from services.limits.throttle import Limit
from services.sources import provisioning
from services.sources.discourse import messages, removals
from services.sources.provisioning import Member

SOURCE = "discourse"
MAX_NEXT_LENGTH = 2000
ATTEMPTS_BY_ADDRESS = Limit("discourse", 300, minutes=10)


@dataclass(frozen=True)
class Attempt:
    """A browser that has left for the forum. The record's handle is the nonce."""

    browser: str
    next: str | None
    began_at: datetime = field(default_factory=clock.now)


@dataclass(frozen=True)
class Reply:
    nonce: str
    attempt: Attempt
    member: Member


class Expired(ServiceError):
    def __init__(self, next_path: str | None = None) -> None:
        super().__init__(_("It cannot go on. Please start again."))
        self.next_path = next_path


attempts = Records(Attempt, prefix="pfn", lifetime=30 * 60)


def configured() -> DiscourseSource | None:
    return settings.discourse.source if settings.discourse else None


def forum() -> DiscourseSource:
    found = configured()
    if found is None:
        raise NotFound(_("There is nothing at this address."))
    return found


def begin(browser: str, next_path: str | None) -> str:
    """A new nonce, which works once and only in this browser."""
    if len(next_path or "") > MAX_NEXT_LENGTH:
        raise InvalidInput(next=_("This address is too long."))
    ATTEMPTS_BY_ADDRESS.spend(caller_network())
    return attempts.add(Attempt(browser, next_path))


def resume(nonce: str, browser: str | None) -> Attempt:
    attempt = attempts.find(nonce)
    if attempt is None:
        raise Expired
    if attempt.browser != browser:
        # Whoever began it must not be able to finish it with another person's reply.
        attempts.claim(nonce)
        raise Expired(attempt.next)
    return attempt


def sign_in_url(nonce: str, return_url: str) -> str:
    return _request({"nonce": nonce, "return_sso_url": return_url})


def sign_out_url(nonce: str, return_url: str) -> str:
    """Ends the browser's session at the forum, which sends it back with no message."""
    back = f"{return_url}?{urlencode({'nonce': nonce})}"
    return _request({"nonce": crypto.new_token("pfn"), "return_sso_url": back, "logout": True})


def check_reply(sso: str, sig: str, browser: str | None, return_url: str) -> Reply:
    fields = messages.read(forum().secret, sso, sig)
    member_id, username = fields.get("external_id", ""), fields.get("username", "").strip()
    # The forum repeats the request's fields, so a reply for another site names that site.
    is_for_us = fields.get("return_sso_url") == return_url
    if not (is_for_us and username and re.fullmatch("[1-9][0-9]{0,17}", member_id)):
        raise messages.unreadable()
    member = Member(
        id=member_id,
        username=username,
        email=fields.get("email"),
        # Discourse signs nobody in before their email is confirmed.
        email_verified="email" in fields,
        groups=[group for group in fields.get("groups", "").split(",") if group],
        is_admin=fields.get("admin") == "true" if forum().sync_admins else None,
    )
    return Reply(fields["nonce"], resume(fields["nonce"], browser), member)


def accept(reply: Reply) -> User:
    """Spend the nonce, and make or update the member's account."""
    if not attempts.claim(reply.nonce):
        raise Expired
    # Anonymizing may leave the member's browser signed in to the forum.
    if removals.is_anonymized(reply.member.email):
        removals.forget(SOURCE, [reply.member.id])
        raise Forbidden(_("This account has been anonymized at the forum, and cannot sign in."))
    known = provisioning.find(SOURCE, reply.member.id)
    # A reply that was kept back from before a ban must not lift it.
    if known and known.banned_at and known.banned_at >= reply.attempt.began_at:
        raise Expired
    if known and known.disabled_at:
        audit.record("sign_in.failed", user=known)
        db.session.commit()
        raise Forbidden(_("An admin has disabled this account."))
    user = provisioning.sync(SOURCE, reply.member)
    db.session.commit()
    return user


def _request(fields: dict[str, str | bool]) -> str:
    return messages.write(f"{forum().url}/session/sso_provider", forum().secret, fields)
