from datetime import datetime
from enum import StrEnum

from sqlalchemy.orm import Mapped, mapped_column, relationship

from core import clock
from models.accounts import User
from models.base import NEVER_REUSE_IDS, Base
from models.constraints import belongs_to, refers_to


class Role(StrEnum):
    """In rising order: each role may do all that the ones before it may."""

    VIEWER = "viewer"
    DEVELOPER = "developer"
    OWNER = "owner"

    def includes(self, other: "Role") -> bool:
        return list(Role).index(self) >= list(Role).index(other)


class Organization(Base):
    """The tenant: it has members and owns apps."""

    __tablename__ = "organizations"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    name: Mapped[str]
    name_key: Mapped[str]
    # How many apps it may own, where an admin has set other than the site's number.
    app_quota: Mapped[int | None]
    # Set on the organization that an account gets with its first app.
    personal_user_id: Mapped[int | None] = mapped_column(refers_to("users.id"), unique=True)
    created_at: Mapped[datetime] = mapped_column(default=clock.now)


class Membership(Base):
    __tablename__ = "memberships"

    organization_id: Mapped[int] = mapped_column(belongs_to("organizations.id"), primary_key=True)
    user_id: Mapped[int] = mapped_column(belongs_to("users.id"), primary_key=True, index=True)
    role: Mapped[Role]
    created_at: Mapped[datetime] = mapped_column(default=clock.now)

    organization: Mapped[Organization] = relationship()
    user: Mapped[User] = relationship()


class Invitation(Base):
    """A link that makes one person a member."""

    __tablename__ = "invitations"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    organization_id: Mapped[int] = mapped_column(belongs_to("organizations.id"), index=True)
    inviter_id: Mapped[int] = mapped_column(belongs_to("users.id"), index=True)
    token_hash: Mapped[str] = mapped_column(unique=True)
    role: Mapped[Role]
    # Whom it is for, to remind the owners.
    note: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    expires_at: Mapped[datetime]

    organization: Mapped[Organization] = relationship()
    inviter: Mapped[User] = relationship()
