"""Whether a forum is the one that the accounts here came from. Its members tell, not its host."""

from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy import func, select

from core.storage.database import db
from core.text import comparison_key
from models import User
from services.sources.forums import SOURCE, recheck
from services.sources.forums.members import Members
from services.sources.forums.records import Record


@dataclass(frozen=True)
class Comparison:
    checked: int = 0
    # Accounts whose ID the forum lacks, or has for someone else.
    lost: int = 0
    # Accounts that the forum would take for a member's with another name and password.
    mistaken: int = 0

    @property
    def unmatched(self) -> int:
        return self.lost + self.mistaken

    @property
    def is_another_forum(self) -> bool:
        return 2 * self.unmatched > self.checked


def count() -> int:
    return db.session.scalar(select(func.count(User.id)).filter_by(source=SOURCE)) or 0


def holders() -> Sequence[User]:
    """Some who hold a sign-in or a grant. Those of an earlier forum were cut off, and hold none."""
    return next(recheck.holders(), [])


def newest() -> Sequence[User]:
    query = select(User).filter_by(source=SOURCE, banned_at=None).order_by(User.id.desc())
    return db.session.scalars(query.limit(recheck.BATCH_SIZE)).all()


def compare(reader: Members, users: Sequence[User]) -> Comparison:
    members = _members(reader, users)
    lost = sum(record is None for _user, record in members)
    mistaken = sum(_is_someone_else(user, record) for user, record in members if record)
    return Comparison(len(users), lost, mistaken)


def unmatched_holders(reader: Members) -> list[int]:
    """The IDs here of all who hold a sign-in or a grant, and are not this forum's members."""
    return [
        user.id
        for users in recheck.holders()
        for user, record in _members(reader, users)
        if record is None or _is_someone_else(user, record)
    ]


def member(reader: Members, user: User) -> Record | None:
    return _members(reader, [user])[0][1]


def _members(reader: Members, users: Sequence[User]) -> list[tuple[User, Record | None]]:
    records = reader.with_ids([str(user.source_id) for user in users]) if users else {}
    pairs = ((user, records.get(str(user.source_id))) for user in users)
    return [(user, record if record and record.is_of(user) else None) for user, record in pairs]


def _is_someone_else(user: User, record: Record) -> bool:
    has_the_name = comparison_key(record.username) == user.username_key
    return not has_the_name and not record.has_password_of(user)
