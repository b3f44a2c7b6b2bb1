from datetime import datetime
from typing import Any

from sqlalchemy.orm import Mapped, mapped_column, relationship

from core import clock
from models.accounts import User
from models.base import NEVER_REUSE_IDS, Base
from models.clients import Client
from models.constraints import refers_to


class AuditEvent(Base):
    __tablename__ = "audit_events"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    at: Mapped[datetime] = mapped_column(default=clock.now, index=True)
    action: Mapped[str] = mapped_column(index=True)
    # Who did it, if anyone was signed in, and whose account it concerns.
    actor_id: Mapped[int | None] = mapped_column(refers_to("users.id"), index=True)
    user_id: Mapped[int | None] = mapped_column(refers_to("users.id"), index=True)
    client_pk: Mapped[int | None] = mapped_column(refers_to("clients.id"), index=True)
    address: Mapped[str]
    details: Mapped[dict[str, Any]]

    actor: Mapped[User | None] = relationship(foreign_keys=[actor_id])
    user: Mapped[User | None] = relationship(foreign_keys=[user_id])
    client: Mapped[Client | None] = relationship()

    @property
    def address_for_its_user(self) -> str:
        """Where an admin or a colleague acted from is not the user's to know."""
        return "" if self.details.get("by_another") else self.address
