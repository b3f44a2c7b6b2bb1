"""What signing in and signing up ask of the forum."""

import logging
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from sqlalchemy import or_, select

from core import forum_hashes, passwords
from core.i18n import _
from core.runtime import settings
from core.settings.forum import ForumSettings
from core.storage.database import db
from core.storage.redis_store import redis
from core.text import comparison_key, is_storable
from core.text.emails import email_key, spellings
from models import User
from services.errors import Unavailable
from services.sources import provisioning
from services.sources.forums import identity
from services.sources.forums.bars import Barred
from services.sources.forums.connection import ForumError
from services.sources.forums.identity import SOURCE
from services.sources.forums.reader import MAX_MATCHES, Reader, reading
from services.sources.forums.records import Record

log = logging.getLogger("paifang.forum")

# After a failure the forum is left alone this long, or waiting for it could occupy every worker.
REST_SECONDS = 5
RESTING = "paifang:forum:resting"


def known_as(login: str) -> list[User]:
    """The accounts that had this name or email when the forum was last read."""
    if settings.forum is None or not is_storable(login):
        return []
    key = comparison_key(login)
    called = or_(User.username_key == key, User.email_key == email_key(login))
    query = select(User).where(User.source == SOURCE, called).limit(MAX_MATCHES)
    return list(db.session.scalars(query))


def sign_in(login: str, password: str, may_try: Callable[[User | None], bool]) -> User | None:
    """The account of the member in good standing whose password this is.

    Raises `Barred` if it is that of a member whom the forum keeps out. The caller commits.
    """
    if (forum := settings.forum) is None:
        return None
    with _asking(forum) as reader:
        records = _called(reader, login.strip())
        # Read whoever is asked for, so that an unknown name takes as long as a known one.
        samples = reader.newest(5)
        asked_for = records or samples[:1]
        reader.add_groups(asked_for)
        password_bars = {each.id: reader.password_bar(each, login) for each in asked_for}
    scheme = reader.kind.hash_scheme

    def matches(record: Record) -> bool:
        return passwords.verify_forum_password(
            scheme, record.password, record.salt, password, forum.charset
        )

    def has_hash(record: Record) -> bool:
        return forum_hashes.recognises(scheme, record.password, record.salt)

    records = [each for each in records if has_hash(each) and may_try(_account_of(each))]
    if not records and (decoy := next(filter(has_hash, samples), None)):
        matches(decoy)
    if (record := next(filter(matches, records), None)) is None:
        return None
    if record.bar_at(forum) and (user := _account_of(record)):
        provisioning.ban(user)
    if bar := record.bar_at(forum) or password_bars[record.id]:
        raise Barred(bar, forum.site_url)
    return identity.account_for(forum, record)


def confirm_standing(user: User) -> bool:
    """Whether an account may sign in now, for a way in that checks no password at the forum."""
    if user.source == SOURCE:
        if (forum := settings.forum) is None or (record := _record_of(forum, user)) is None:
            return False
        identity.refresh(forum, user, record)
        db.session.commit()
    return user.is_active


def why_barred(user: User) -> Barred | None:
    forum = settings.forum
    if forum and user.source == SOURCE and (record := _record_of(forum, user)):
        bar = record.bar_at(forum)
        return Barred(bar, forum.site_url) if bar else None
    return None


def has_name(name: str) -> bool:
    """Whether a member has this name, or one that the forum would take for it."""
    if (forum := settings.forum) is None:
        return False
    with _asking(forum) as reader:
        forms = {unicodedata.normalize("NFC", name).strip(), comparison_key(name)}
        return any(reader.named(form) for form in forms)


def _called(reader: Reader, login: str) -> list[Record]:
    """The member with this name, the one with this email, and those with this number.

    Guesses are counted by comparison key, so no spelling with another key may reach a member.
    """
    key = comparison_key(login)
    named = [each for each in reader.named(login) if comparison_key(each.username) == key]
    named = [each for each in named if each.username == login] or named
    addresses = spellings(login) if "@" in login else []
    by_id = {each.id: each for address in addresses for each in reader.with_email(address)}
    mailed = [each for each in by_id.values() if email_key(each.email) == email_key(login)]
    # Two members may have one address in its two spellings.
    mailed = [each for each in mailed if comparison_key(each.email) == key] or mailed
    # What several members share names none of them.
    alone = [found[0] for found in (named, mailed, *reader.numbered(login)) if len(found) == 1]
    return list({record.id: record for record in alone}.values())


def _record_of(forum: ForumSettings, user: User) -> Record | None:
    with _asking(forum) as reader:
        record = reader.with_ids([str(user.source_id)]).get(str(user.source_id))
    return record if record and identity.is_same_person(user, record) else None


def _account_of(record: Record) -> User | None:
    user = provisioning.find(SOURCE, record.id)
    return user if user and identity.is_same_person(user, record) else None


@contextmanager
def _asking(forum: ForumSettings) -> Iterator[Reader]:
    unavailable = Unavailable(_("The forum's accounts cannot be reached. Try again in a moment."))
    if redis.exists(RESTING):
        raise unavailable
    try:
        with reading(forum) as reader:
            yield reader
    except ForumError as error:
        log.error("Cannot read the forum's database (%s). Run `paifang doctor`.", error)
        redis.set(RESTING, 1, ex=REST_SECONDS)
        raise unavailable from None
