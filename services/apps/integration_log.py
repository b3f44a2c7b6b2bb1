"""Each app's recent refused requests. Anyone can cause one, so the log is bounded every way."""

from contextlib import suppress
from datetime import timedelta

from sqlalchemy import delete, func, select, update

from core import clock, crypto
from core.storage.database import db, insert_if_new, rows_changed
from core.text.redaction import redact
from models import Client, Refusal, Role, User
from services import apps
from services.errors import TooManyAttempts
from services.limits.throttle import Limit
from services.paging import Page, matching, paginate

MAX_CAUSES = 100
MAX_TEXT = 300
RETENTION = timedelta(days=14)
WRITES_BY_CLIENT = Limit("integration-log", 120, minutes=1)


def record(
    client_id: str, endpoint: str, error: str, description: str, detail: str, values: dict[str, str]
) -> Client | None:
    """Note a refusal, dropping what the request had changed. Returns the client, if it exists."""
    db.session.rollback()
    client = apps.find(client_id)
    if client is None or client.deleted_at or not WRITES_BY_CLIENT.on(client.id).add():
        return client
    description = _clean(description, client)
    values = {name: _clean(text, client) for name, text in values.items()}
    fingerprint = crypto.digest(ascii((endpoint, error, description, detail, values)))[:32]
    mine = Refusal.client_pk == client.id
    again = update(Refusal).where(mine, Refusal.fingerprint == fingerprint)
    counting = again.values(count=Refusal.count + 1, last_at=clock.now())
    if not rows_changed(counting):
        # Past the caller's ration the refusal goes unlisted, and its reply stays the same.
        with suppress(TooManyAttempts):
            insert_if_new(
                Refusal,
                client_pk=client.id,
                fingerprint=fingerprint,
                endpoint=endpoint,
                error=error,
                description=description,
                detail=detail,
                detail_values=values,
                count=0,
                last_at=clock.now(),
            )
            db.session.execute(counting)
            newest = select(Refusal.fingerprint).where(mine).order_by(Refusal.last_at.desc())
            kept = Refusal.fingerprint.in_(newest.limit(MAX_CAUSES))
            db.session.execute(delete(Refusal).where(mine, ~kept))
    db.session.commit()
    return client


def recent(actor: User, client: Client, search: str = "", page: int = 1) -> Page[Refusal]:
    apps.require_role(actor, client, Role.VIEWER)
    query = (
        select(Refusal)
        .where(Refusal.client_pk == client.id, Refusal.last_at > clock.now() - RETENTION)
        .where(matching(search, Refusal.endpoint, Refusal.error, func.lower(Refusal.description)))
        .order_by(Refusal.last_at.desc())
    )
    return paginate(query, page)


def clear(actor: User, client: Client) -> None:
    apps.require_role(actor, client, Role.DEVELOPER)
    db.session.execute(delete(Refusal).where(Refusal.client_pk == client.id))
    db.session.commit()


def _clean(text: str, client: Client) -> str:
    is_own = text == client.client_id or text in client.redirect_uris
    return text if is_own else redact(text)[:MAX_TEXT]
