from datetime import datetime
from enum import StrEnum
from typing import Any

from sqlalchemy import Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from core import clock
from models.base import NEVER_REUSE_IDS, Base
from models.clients import Client
from models.constraints import belongs_to
from models.factors import AccountLink


class DeliveryKind(StrEnum):
    LOGOUT = "logout"
    MAIL = "mail"
    # A name that was typed at "Forgot password?", and has yet to be looked up.
    RESET_REQUEST = "reset_request"


class Delivery(Base):
    """Something in the outbox. It is deleted with the app, account or link that it is about."""

    __tablename__ = "outbox"
    __table_args__ = (Index(None, "kind", "due_at"), NEVER_REUSE_IDS)

    id: Mapped[int] = mapped_column(primary_key=True)
    kind: Mapped[DeliveryKind]
    # Only its kind's courier reads it. What is private in it is encrypted.
    payload: Mapped[dict[str, Any]]
    client_pk: Mapped[int | None] = mapped_column(belongs_to("clients.id"), index=True)
    user_id: Mapped[int | None] = mapped_column(belongs_to("users.id"), index=True)
    link_hash: Mapped[str | None] = mapped_column(belongs_to("account_links.hash"), index=True)
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    expires_at: Mapped[datetime]

    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[datetime] = mapped_column(default=clock.now)
    # While an attempt is under way, its worker keeps moving this on.
    held_until: Mapped[datetime | None]
    # Why the last attempt failed.
    problem: Mapped[str | None]

    client: Mapped[Client | None] = relationship(lazy="joined")
    link: Mapped[AccountLink | None] = relationship(lazy="joined")
