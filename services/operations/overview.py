"""The site in a few numbers."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import func, select

from core import clock
from core.storage.database import db
from models import Client, DailyUse, User
from services import accounts
from services.permissions import require_admin
from services.sign_in import sign_ins
from services.tokens import usage


@dataclass(frozen=True)
class Overview:
    accounts: int
    signed_in: int
    apps: int
    awaiting_review: int
    authorizations: int


def of_site(actor: User) -> Overview:
    require_admin(actor)
    counts = select(func.count(), func.count(Client.review_requested_at))
    apps, awaiting_review = db.session.execute(counts.where(Client.deleted_at.is_(None))).one()
    recent = DailyUse.day > clock.now().date() - timedelta(days=usage.DAYS)
    authorizations = db.session.scalar(select(func.sum(DailyUse.authorizations)).where(recent))
    return Overview(
        accounts.count(), sign_ins.count_people(), apps, awaiting_review, int(authorizations or 0)
    )
