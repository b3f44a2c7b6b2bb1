"""From a member of the forum to their account here."""

from core.settings.forum import ForumSettings
from core.storage.database import db
from models import User
from services.sources import provisioning
from services.sources.details import Details
from services.sources.forums import SOURCE, bars
from services.sources.forums.records import Record
from services.sources.interface import Profile

# Accounts whose user ID has gone to someone else.
FORMER = "former forum"


def admitted(forum: ForumSettings, record: Record, password_bar: bars.Bar | None = None) -> Profile:
    """For a member who has proved who they are. The caller commits."""
    if record.bar_at(forum) and (user := account_of(record)):
        provisioning.ban(user)
    if bar := record.bar_at(forum) or password_bar:
        raise bars.refusal(bar, forum.site_url)
    _retire_former_holder(record)
    return record.profile_at(forum)


def barred_account(forum: ForumSettings, record: Record) -> User:
    """For a member who is kept out, and owns something here. The caller commits."""
    if (user := account_of(record)) is None:
        _retire_former_holder(record)
        user = provisioning.sync(SOURCE, record.profile_at(forum))
    provisioning.ban(user)
    return user


def _retire_former_holder(record: Record) -> None:
    user = provisioning.find(SOURCE, record.id)
    if user and not record.is_of(user):
        provisioning.ban(user)
        user.source, user.source_id = FORMER, f"{record.id} {user.source_joined}"
        user.xmoj_username = None
        # Its links lead to the ID's new holder.
        provisioning.describe(user, Details())
        db.session.flush()
        # So that pointing at the wrong forum can be undone.
        if former := provisioning.find(FORMER, f"{record.id} {record.joined}"):
            former.source, former.source_id = SOURCE, record.id


def account_of(record: Record) -> User | None:
    user = provisioning.find(SOURCE, record.id)
    return user if user and record.is_of(user) else None
