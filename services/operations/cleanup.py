"""Deletes the rows that nothing needs any more, a few at a time, so that no request waits."""

import time
from datetime import timedelta
from typing import Any, cast

from sqlalchemy import ColumnElement, delete, exists, inspect, select, true, tuple_
from sqlalchemy.orm import InstrumentedAttribute

from core import clock
from core.runtime import settings
from core.serving.scheduler import Job
from core.storage.database import db
from core.storage.redis_store import redis
from models import (
    AccountLink,
    AuditEvent,
    Base,
    Client,
    DailyUse,
    Delivery,
    Family,
    Grant,
    Image,
    Invitation,
    Refusal,
    SignIn,
    SigningKey,
    Token,
)
from models.sign_up import SignUpInvitation
from services.accounts.sign_up import invitations
from services.apps import integration_log
from services.tokens import usage

BATCH = 500
# In one turn, for each kind of row. What is left waits for the next.
MAX_BATCHES = 400
MAX_WINDOWS = 20
# A dead token stays a while, so that the integration log can say why it fails. Its family stays as
# long, which is longer than a spent code could linger in Redis.
TOKEN_AFTERLIFE = timedelta(hours=1)
UNUSED_CLIENT_LIFE = timedelta(days=30)

ALL = true()


def run() -> None:
    now = clock.now()
    _drain(Token, Token.expires_at < now - TOKEN_AFTERLIFE)
    _drain(SignIn, SignIn.expires_at < now)
    _drain(AccountLink, AccountLink.expires_at < now)
    _drain(Delivery, Delivery.expires_at < now)
    _drain(Invitation, Invitation.expires_at < now)
    _drain(SignUpInvitation, SignUpInvitation.expires_at < now - invitations.AFTERLIFE)
    _drain(SigningKey, SigningKey.published_until < now)
    _drain(Refusal, Refusal.last_at < now - integration_log.RETENTION)
    _drain(DailyUse, DailyUse.day < now.date() - timedelta(days=usage.DAYS))
    _drain(AuditEvent, AuditEvent.at < now - timedelta(days=settings.audit_days))
    _drain(Image, Image.id.in_(select(Client.logo_id).where(Client.deleted_at.is_not(None))))

    is_old = Token.created_at < now - TOKEN_AFTERLIFE
    _sweep(Token.hash, is_old & _is_revoked(), among=Token.expires_at.is_(None))
    # Until its sign-in ends, a family says which apps to tell of that.
    is_signed_in = exists().where(SignIn.sid == Family.sid)
    _sweep(Family.id, ~exists().where(Token.family_id == Family.id) & ~is_signed_in)
    _sweep(Grant.id, _grant_is_dead() & ~exists().where(Family.grant_id == Grant.id))
    _sweep(Client.id, _was_never_used() & (Client.created_at < now - UNUSED_CLIENT_LIFE))


JOB = Job("cleanup", seconds=60, run=run)


def _drain(model: type[Base], is_due: ColumnElement[bool]) -> None:
    """For rows that an index finds, or whose table is small."""
    key = inspect(model).primary_key
    for _ in range(MAX_BATCHES):
        due = db.session.execute(select(*key).where(is_due).limit(BATCH)).all()
        if due:
            _delete(model, tuple_(*key).in_(due) & is_due)
        if len(due) < BATCH:
            return


def _sweep(
    key: InstrumentedAttribute[Any], is_due: ColumnElement[bool], among: ColumnElement[bool] = ALL
) -> None:
    """For rows that no index finds: walk on through the table from where the last turn stopped."""
    bookmark = f"paifang:cleanup:{key}"
    last = cast(bytes | None, redis.get(bookmark))
    after = last and key.type.python_type(last.decode())
    for _ in range(MAX_WINDOWS):
        rest = select(key, is_due).where(among, key > after if after else ALL)
        window = db.session.execute(rest.order_by(key).limit(BATCH)).all()
        if due := [value for value, is_found in window if is_found]:
            _delete(key.class_, key.in_(due) & is_due)
        if len(window) < BATCH:
            redis.delete(bookmark)
            return
        after = window[-1][0]
        redis.set(bookmark, after)


def _delete(model: Any, condition: ColumnElement[bool]) -> None:
    began = time.monotonic()
    db.session.execute(delete(model).where(condition).execution_options(synchronize_session=False))
    db.session.commit()
    # Requests get the database for at least as long as this had it.
    time.sleep(time.monotonic() - began)


def _grant_is_dead() -> ColumnElement[bool]:
    has_moved_on = exists().where(Client.id == Grant.client_pk, Client.epoch != Grant.client_epoch)
    return Grant.revoked_at.is_not(None) | has_moved_on


def _is_revoked() -> ColumnElement[bool]:
    has_moved_on = exists().where(Client.id == Token.client_pk, Client.epoch != Token.client_epoch)
    lost_its_family = exists().where(
        Family.id == Token.family_id,
        Grant.id == Family.grant_id,
        Family.revoked_at.is_not(None) | Grant.revoked_at.is_not(None),
    )
    return Token.revoked_at.is_not(None) | has_moved_on | lost_its_family


def _was_never_used() -> ColumnElement[bool]:
    """Self-registered, and untouched by users and admins alike."""
    marks = (Client.organization_id, Client.secret_used_at, Client.verified_at, Client.disabled_at)
    condition = ~(Client.was_used | Client.declared | Client.document_pinned)
    for mark in (*marks, Client.deleted_at):
        condition &= mark.is_(None)
    return condition
