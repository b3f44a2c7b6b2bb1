from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column, relationship

from core import clock
from models.accounts import User
from models.base import NEVER_REUSE_IDS, Base
from models.constraints import refers_to


class SignUpInvitation(Base):
    """A link that lets some people create an account."""

    __tablename__ = "sign_up_invitations"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    inviter_id: Mapped[int | None] = mapped_column(refers_to("users.id"), index=True)
    token_hash: Mapped[str] = mapped_column(unique=True)
    # Whom it is for, to remind the admins.
    note: Mapped[str]
    max_uses: Mapped[int]
    uses: Mapped[int] = mapped_column(default=0)
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    expires_at: Mapped[datetime]
    withdrawn_at: Mapped[datetime | None]

    inviter: Mapped[User | None] = relationship(lazy="joined")

    @property
    def state(self) -> str:
        if self.withdrawn_at:
            return "withdrawn"
        if self.uses >= self.max_uses:
            return "used up"
        if self.expires_at <= clock.now():
            return "expired"
        # An admin who is removed must not keep a way to let people in.
        if not (self.inviter and self.inviter.is_admin and self.inviter.is_active):
            return "orphaned"
        return "open"
