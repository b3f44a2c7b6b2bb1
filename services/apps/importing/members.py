"""Whose a row is. pybbs names a member by their slot in `.PASSWDS`, and slots are reused."""

from dataclasses import dataclass
from datetime import datetime, timedelta, timezone, tzinfo
from functools import cache

from models import User
from services.errors import Unavailable
from services.sources.forums import slots
from services.sources.forums.slots import Holder

# The zones in which a time on the clock is earliest and latest.
EXTREME_ZONES = timezone(timedelta(hours=14)), timezone(timedelta(hours=-12))


class Skipped(Exception):
    """A row is not imported, for this reason."""


class Gone(Skipped):
    """The member has no say over it any more."""


@dataclass
class Member:
    uid: int
    holder: Holder
    # None if they have none here yet.
    account: User | None

    def ensure_account(self) -> User:
        """The caller commits."""
        self.account = self.account or slots.account_of(self.holder)
        return self.account


class Members:
    def __init__(self, zone: tzinfo | None) -> None:
        self._zones = (zone,) if zone else EXTREME_ZONES
        self._in_slot = cache(_in_slot)

    def maker(self, uid: int | None, created: datetime | None) -> Member:
        """The member in good standing who had this slot at that time, and has it still."""
        member = self._in_slot(uid) if uid else None
        if member is None:
            raise Gone("The member's account no longer exists.")
        if created is None:
            raise Gone("It has no date, so its slot may have gone to another member since.")
        is_theirs = {moment >= member.holder.first_login for moment in self._moments(created)}
        if is_theirs == {False}:
            raise Gone("The member's slot has gone to someone else.")
        if member.holder.is_banned or (member.account and not member.account.is_active):
            raise Gone("The member is banned or disabled.")
        if False in is_theirs:
            raise Skipped(
                "It was made within hours of its slot's sign-up. Give --timezone, to tell whose"
                " it is."
            )
        return member

    def earliest(self, created: datetime) -> datetime:
        return min(self._moments(created))

    def _moments(self, created: datetime) -> list[datetime]:
        return [created.replace(tzinfo=created.tzinfo or zone) for zone in self._zones]


def _in_slot(uid: int) -> Member | None:
    try:
        holder = slots.holder(uid)
    except Unavailable:
        raise Unavailable("Cannot read the BBS's .PASSWDS. `paifang doctor` says why.") from None
    return Member(uid, holder, slots.account_here(holder)) if holder else None
