"""Which account here a forum's member is, and keeping that account up to date."""

from sqlalchemy import func, select, update

from core.settings.forum import ForumSettings
from core.storage.database import db
from models import User
from services import audit
from services.sources import provisioning
from services.sources.forums.records import Record
from services.tokens import access

SOURCE = "forum"
# Accounts whose user ID has gone to someone else.
FORMER = "former forum"


def is_same_person(user: User, record: Record) -> bool:
    """An ID can be reused, and another forum has the same IDs. The day of joining tells.

    An admin can edit that, so an unchanged password hash is proof too.
    """
    if user.source_joined in (None, record.joined):
        return True
    return bool(record.password) and user.source_fingerprint == record.fingerprint


def account_for(forum: ForumSettings, record: Record) -> User:
    """The account of a member in good standing, made if need be. The caller commits."""
    user = provisioning.find(SOURCE, record.id)
    if user and not is_same_person(user, record):
        provisioning.ban(user)
        user.source, user.source_id = FORMER, f"{record.id} {user.source_joined}"
        user.xmoj_username = None
        db.session.flush()
        # So that pointing at the wrong forum can be undone.
        if former := provisioning.find(FORMER, f"{record.id} {record.joined}"):
            former.source, former.source_id = SOURCE, record.id
    user = provisioning.sync(SOURCE, record.as_member(forum))
    _follow(forum, user, record)
    return user


def refresh(forum: ForumSettings, user: User, record: Record) -> None:
    """Apply what the forum now says, with no query unless it is news. The caller commits."""
    if record.bar_at(forum):
        provisioning.ban(user)
    else:
        provisioning.update(user, record.as_member(forum))
        _follow(forum, user, record)


def _follow(forum: ForumSettings, user: User, record: Record) -> None:
    if user.source_fingerprint not in (None, record.fingerprint):
        access.end_sign_ins(user)
        audit.record("account.password_changed", user=user, source=SOURCE)
    user.source_fingerprint, user.source_joined = record.fingerprint, record.joined
    if forum.xmoj and user.xmoj_username != record.id:
        _bind_xmoj(user, record.id)


def _bind_xmoj(user: User, name: str) -> None:
    """The judge's own database outranks a binding that another account made by hand."""
    holds_it = func.lower(User.xmoj_username) == func.lower(name), User.id != user.id
    for other in db.session.scalars(select(User).where(*holds_it)).all():
        # The caller's address is the member's, and not the other account's to see.
        audit.record(
            "account.xmoj_unbound", user=other, xmoj_username=name, source=SOURCE, by_another=True
        )
    db.session.execute(update(User).where(*holds_it).values(xmoj_username=None))
    user.xmoj_username = name
    audit.record("account.xmoj_bound", user=user, xmoj_username=name, source=SOURCE)
