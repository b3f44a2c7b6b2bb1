from datetime import datetime

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from core import clock
from models.base import NEVER_REUSE_IDS, Base
from models.clients import Client


class LogoutNotice(Base):
    """An app has yet to be told that a sign-in has ended."""

    __tablename__ = "logout_notices"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    client_pk: Mapped[int] = mapped_column(ForeignKey("clients.id", ondelete="CASCADE"), index=True)
    # Not links: the account and the sign-in may both be gone.
    sub: Mapped[str]
    sid: Mapped[str]
    attempts: Mapped[int] = mapped_column(default=0)
    due_at: Mapped[datetime] = mapped_column(default=clock.now, index=True)

    client: Mapped[Client] = relationship(lazy="joined", innerjoin=True)
