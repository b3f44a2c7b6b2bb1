"""Reading again the members who hold a sign-in or a grant, so that a ban ends those too."""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from sqlalchemy import exists, or_, select

from core import clock
from core.serving.scheduler import Job
from core.settings.forum import ForumSettings
from core.storage.database import db
from models import Grant, SignIn, User
from services.site.connections import FORUM
from services.sources import provisioning
from services.sources.forums import SOURCE
from services.sources.forums.connection import ForumError
from services.sources.forums.members import Members
from services.sources.forums.stores import store_of

log = logging.getLogger("paifang.forum")

BATCH_SIZE = 500
MAX_REMOVALS = 100
IDLE_SECONDS = 60


@dataclass
class Census:
    checked: int = 0
    # The IDs here of the accounts whose members the forum no longer has.
    missing: list[int] = field(default_factory=list)
    # How many of those it shows that it deleted.
    traced: int = 0
    forum_is_empty: bool = False

    @property
    def is_doubtful(self) -> bool:
        """Whether this looks more like a wrong or half-restored table than like deletions."""
        allowed = 0 if self.forum_is_empty else max(1, min(self.checked // 2, MAX_REMOVALS))
        return len(self.missing) - self.traced > allowed


def run(forum: ForumSettings, *, trust_removals: bool = False) -> Census:
    with store_of(forum).reading(afresh=trust_removals) as reader:
        reader.catch_up()
        census = take_census(reader, apply=True)
    if trust_removals or not census.is_doubtful:
        reader.remember()
        db.session.commit()
        for user_id in census.missing:
            if user := db.session.get(User, user_id):
                provisioning.ban(user)
                db.session.commit()
    return census


def take_census(reader: Members, *, apply: bool) -> Census:
    """Look for every holder at the forum. With `apply`, those who are found follow it."""
    census = Census(forum_is_empty=not reader.newest(1))
    for users in holders():
        records = reader.with_ids([str(user.source_id) for user in users])
        census.checked += len(users)
        for user in users:
            record = records.get(str(user.source_id))
            if record is None or not record.is_of(user):
                census.missing.append(user.id)
                census.traced += reader.has_removed(user)
            elif apply and record.bar_at(reader.forum):
                provisioning.ban(user)
            elif apply:
                provisioning.update(user, record.profile_at(reader.forum))
        db.session.commit()
    return census


def _interval() -> int:
    forum = FORUM.current()
    return forum.recheck_seconds if forum else IDLE_SECONDS


def _take_turn() -> None:
    if not (forum := FORUM.current()):
        provisioning.drop_details(SOURCE)
        return
    try:
        census = run(forum)
    except ForumError as error:
        log.error("Cannot check the forum for bans (%s). Run `paifang doctor`.", error)
        return
    if census.is_doubtful:
        log.error(
            "The forum lacks %d of %d members, who keep their access. Run `paifang doctor`.",
            *(len(census.missing), census.checked),
        )


def holders() -> Iterator[Sequence[User]]:
    holds = or_(
        exists().where(SignIn.user_id == User.id, SignIn.expires_at > clock.now()),
        exists().where(Grant.user_id == User.id, Grant.revoked_at.is_(None)),
    )
    query = select(User).where(User.source == SOURCE, User.banned_at.is_(None), holds)
    last = 0
    while users := db.session.scalars(
        query.where(User.id > last).order_by(User.id).limit(BATCH_SIZE)
    ).all():
        last = users[-1].id
        yield users


JOB = Job("forum", _interval, _take_turn)
