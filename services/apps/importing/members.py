"""Whose a row is. pybbs names a member by their slot in `.PASSWDS`, and slots are reused."""

from dataclasses import dataclass
from datetime import UTC, datetime, tzinfo
from functools import cache

from models import User
from services.apps.importing.files import Row
from services.errors import Unavailable
from services.sources.forums import slots
from services.sources.forums.slots import Holder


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

    @property
    def is_kept_out(self) -> bool:
        return self.holder.is_banned or (self.account is not None and not self.account.is_active)

    def ensure_account(self) -> User:
        """The caller commits."""
        self.account = self.account or slots.account_of(self.holder)
        return self.account


class Makers:
    def __init__(self, zone: tzinfo | None) -> None:
        """Without a zone, the BBS's clock is taken to be this machine's."""
        self._zone = zone
        self._in_slot = cache(_in_slot)

    def of(self, row: Row, column: str) -> tuple[Member, datetime]:
        """The member who had the row's slot when it was made and has it still, and that time."""
        uid, created = row.uid(column), row.created
        member = self._in_slot(uid) if uid else None
        if member is None:
            raise Gone("The member's account no longer exists.")
        if created is None:
            raise Gone("It has no date, so its slot may have gone to another member since.")
        made_at = created.replace(tzinfo=created.tzinfo or self._zone).astimezone(UTC)
        if made_at < member.holder.first_login:
            raise Gone("The member's slot has gone to someone else.")
        return member, made_at


def _in_slot(uid: int) -> Member | None:
    try:
        holder = slots.holder(uid)
    except Unavailable:
        raise Unavailable("Cannot read the BBS's .PASSWDS. `paifang doctor` says why.") from None
    return Member(uid, holder, slots.account_here(holder)) if holder else None
