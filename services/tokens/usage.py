"""How many people authorize and use an app each day. Days are in UTC."""

from dataclasses import dataclass
from datetime import date, timedelta

from sqlalchemy import Dialect, Insert, bindparam, func, select, update

from core import clock
from core.storage import compiled_sql
from core.storage.compiled_sql import Statement
from core.storage.database import db
from models import Client, DailyUse, Grant

DAYS = 30


def _counting(dialect: Dialect) -> Insert:
    new = compiled_sql.insert_for(dialect)(DailyUse)
    total = DailyUse.authorizations + new.excluded.authorizations
    return new.on_conflict_do_update(
        index_elements=list(DailyUse.__table__.primary_key), set_={"authorizations": total}
    )


_COUNT = Statement(_counting)
_TOUCH = Statement(
    update(Grant).where(Grant.id == bindparam("grant")).values(last_used_at=bindparam("now"))
)


@dataclass(frozen=True)
class Day:
    date: date
    authorizations: int = 0
    active_users: int = 0


@dataclass(frozen=True)
class Usage:
    days: list[Day]
    active_users: int
    authorized_users: int

    @property
    def authorizations(self) -> int:
        return sum(day.authorizations for day in self.days)


def note(grant: Grant, *, is_authorization: bool = False) -> None:
    """Note that the grant was used just now, and commit."""
    now, count = clock.now(), int(is_authorization)
    if not is_authorization and grant.last_used_at.date() == now.date():
        _TOUCH.write(grant=grant.id, now=now)  # The user has been counted today.
        return
    key = {"client_pk": grant.client_pk, "day": now.date(), "user_id": grant.user_id}
    with compiled_sql.transaction():
        _TOUCH.write(grant=grant.id, now=now)
        _COUNT.write(**key, authorizations=count)


def of(client: Client) -> Usage:
    """The last 30 days, for a caller whose right to see them has been checked."""
    dates = [clock.now().date() - timedelta(days=back) for back in reversed(range(DAYS))]
    recent = (DailyUse.client_pk == client.id, DailyUse.day >= dates[0])
    by_day = select(DailyUse.day, func.sum(DailyUse.authorizations), func.count())
    counted = {
        day: Day(day, int(authorizations), users)
        for day, authorizations, users in db.session.execute(
            by_day.where(*recent).group_by(DailyUse.day)
        )
    }
    people = db.session.scalar(select(func.count(DailyUse.user_id.distinct())).where(*recent))
    return Usage(
        [counted.get(day, Day(day)) for day in dates], people or 0, authorized_users(client)
    )


def authorized_users(client: Client) -> int:
    live = select(func.count(Grant.id)).where(
        Grant.client_pk == client.id, Grant.client_epoch == client.epoch, Grant.revoked_at.is_(None)
    )
    return db.session.scalar(live) or 0
