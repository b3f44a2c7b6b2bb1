"""Where accounts come from. Code outside this package asks a source, and never which it is."""

from core.i18n import _
from core.storage.database import db
from models import User
from services.errors import Barred, Conflict
from services.sources import provisioning
from services.sources.discourse.source import DiscourseSource
from services.sources.federation import FederatedSource
from services.sources.forums.source import ForumSource
from services.sources.interface import Change, Source, shut_out
from services.sources.local import LocalSource

LOCAL = LocalSource()
# In the order in which a password is tried on them.
SOURCES: list[Source] = [LOCAL, ForumSource(), DiscourseSource()]


def turned_on() -> list[Source]:
    return [source for source in SOURCES if source.is_on()]


def federated() -> list[FederatedSource]:
    return [source for source in turned_on() if isinstance(source, FederatedSource)]


def of(user: User) -> Source:
    return next((source for source in SOURCES if source.name == user.source), None) or Source()


def where_to_change(user: User, change: Change) -> str | None:
    """None if it is changed here."""
    sentence = of(user).changed_elsewhere().get(change)
    return sentence and _(sentence)


def may_change(user: User, change: Change) -> bool:
    return change not in of(user).changed_elsewhere()


def require_may_change(user: User, change: Change) -> None:
    if sentence := where_to_change(user, change):
        raise Conflict(sentence)


def require_good_standing(user: User) -> None:
    """For a way in that checked no password. Call it once the person has proved who they are."""
    try:
        if profile := of(user).profile_of(user):
            provisioning.update(user, profile)
            db.session.commit()
    except Barred:
        provisioning.ban(user)
        db.session.commit()
        raise
    if not user.is_active:
        raise shut_out()


def member_id(user: User) -> str:
    """Every source numbers its members from 1, so only the first one's IDs can go bare."""
    others = [source for source in SOURCES if source is not LOCAL]
    first = next((source for source in others if source.is_on()), others[0])
    return f"{user.source_id}" if user.source == first.name else f"{user.source}:{user.source_id}"
