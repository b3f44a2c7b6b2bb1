"""Reading the audit log: an account's own history, and all of it for admins."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time

from sqlalchemy import ColumnElement, Select, func, select
from sqlalchemy.orm import joinedload

from core.i18n import _
from core.storage.database import db
from core.text import comparison_key
from models import AuditEvent, Client, User
from services import audit
from services.audit.actions import LABELS
from services.errors import InvalidInput
from services.paging import Page, matching, paginate
from services.permissions import require_admin

BATCH = 1000
LATEST = 8


@dataclass(frozen=True)
class Filter:
    search: str = ""
    action: str = ""
    # Days in UTC, both included.
    since: date | None = None
    until: date | None = None


def history(actor: User, search: str = "", page: int = 1) -> Page[AuditEvent]:
    # A search must not find what the page withholds.
    own_address = matching(search, AuditEvent.address) & (
        AuditEvent.details["by_another"].as_boolean().is_(None)
    )
    return paginate(_newest(AuditEvent.user_id == actor.id, own_address | _about(search)), page)


def whole_history(actor: User) -> Iterator[AuditEvent]:
    return _in_batches(_newest(AuditEvent.user_id == actor.id))


def search(actor: User, wanted: Filter, page: int = 1) -> Page[AuditEvent]:
    require_admin(actor)
    return paginate(_filtered(wanted), page)


def latest(actor: User, about: User | None = None) -> list[AuditEvent]:
    require_admin(actor)
    query = _newest(AuditEvent.user_id == about.id) if about else _newest()
    return list(db.session.scalars(query.limit(LATEST)))


def export(actor: User, wanted: Filter) -> Iterator[AuditEvent]:
    require_admin(actor)
    query = _filtered(wanted)
    audit.record("audit.exported", actor=actor)
    db.session.commit()
    return _in_batches(query)


def _filtered(wanted: Filter) -> Select[AuditEvent]:
    query = _newest()
    if wanted.search:
        people = select(User.id).where(matching(wanted.search, User.username_key))
        query = query.where(
            _about(wanted.search)
            | matching(wanted.search, AuditEvent.address)
            | AuditEvent.user_id.in_(people)
            | AuditEvent.actor_id.in_(people)
        )
    if wanted.action:
        if wanted.action not in LABELS:
            raise InvalidInput(action=_("Choose one of the options."))
        query = query.where(AuditEvent.action == wanted.action)
    if wanted.since:
        query = query.where(AuditEvent.at >= datetime.combine(wanted.since, time.min, UTC))
    if wanted.until:
        query = query.where(AuditEvent.at <= datetime.combine(wanted.until, time.max, UTC))
    return query


def _newest(*conditions: ColumnElement[bool]) -> Select[AuditEvent]:
    related = map(joinedload, (AuditEvent.actor, AuditEvent.user, AuditEvent.client))
    return select(AuditEvent).options(*related).where(*conditions).order_by(AuditEvent.id.desc())


def _about(search: str) -> ColumnElement[bool]:
    """Events whose label, in the reader's language, or whose app holds the text."""
    wanted = comparison_key(search)
    actions = [action for action, label in LABELS.items() if wanted in comparison_key(_(label))]
    apps = select(Client.id).where(matching(search, Client.name_key, func.lower(Client.client_id)))
    return AuditEvent.action.in_(actions) | AuditEvent.client_pk.in_(apps)


def _in_batches(query: Select[AuditEvent]) -> Iterator[AuditEvent]:
    """However long the log is, neither memory nor a transaction grows with it."""
    batch = db.session.scalars(query.limit(BATCH)).all()
    while batch:
        yield from batch
        batch = db.session.scalars(query.where(AuditEvent.id < batch[-1].id).limit(BATCH)).all()
