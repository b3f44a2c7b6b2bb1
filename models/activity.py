"""What an app's owners can see of how it is doing."""

from datetime import date, datetime

from sqlalchemy.orm import Mapped, mapped_column

from models.base import Base
from models.constraints import belongs_to


class DailyUse(Base):
    """One user was active in one app on one day, in UTC."""

    __tablename__ = "daily_uses"

    client_pk: Mapped[int] = mapped_column(belongs_to("clients.id"), primary_key=True)
    day: Mapped[date] = mapped_column(primary_key=True, index=True)
    user_id: Mapped[int] = mapped_column(belongs_to("users.id"), primary_key=True, index=True)
    authorizations: Mapped[int] = mapped_column(default=0)


class Refusal(Base):
    """A line of an app's integration log. Refusals for the same cause share one."""

    __tablename__ = "refusals"

    client_pk: Mapped[int] = mapped_column(belongs_to("clients.id"), primary_key=True)
    fingerprint: Mapped[str] = mapped_column(primary_key=True)
    endpoint: Mapped[str]
    error: Mapped[str]
    description: Mapped[str]
    # An untranslated message, and what goes into its blanks.
    detail: Mapped[str]
    detail_values: Mapped[dict[str, str]]
    count: Mapped[int]
    last_at: Mapped[datetime]
