"""Which account here a forum's member is."""

from core.settings.forum import ForumSettings
from core.storage.database import db
from models import User
from services.sources import provisioning
from services.sources.forums.records import Record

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
    return provisioning.sync(SOURCE, record.profile_at(forum))
