"""Who an account's holder is at other providers."""

from datetime import datetime, timedelta

from sqlalchemy.orm import Mapped, mapped_column, relationship

from core import clock
from models.accounts import User
from models.base import NEVER_REUSE_IDS, Base
from models.constraints import belongs_to


class Identity(Base):
    """One person at one provider, bound to one account."""

    __tablename__ = "identities"
    __table_args__ = NEVER_REUSE_IDS

    id: Mapped[int] = mapped_column(primary_key=True)
    user_id: Mapped[int] = mapped_column(belongs_to("users.id"), index=True)
    upstream_id: Mapped[str] = mapped_column(index=True)
    # Where that ID pointed when this was last used.
    origin: Mapped[str]
    # What the provider calls them. It is only ever shown.
    label: Mapped[str]
    # The provider's settings, as `User.provider_groups` last followed them.
    group_name: Mapped[str] = mapped_column(default="")
    group_days: Mapped[int] = mapped_column(default=0)
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    last_used_at: Mapped[datetime] = mapped_column(default=clock.now)

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)
    keys: Mapped[list["IdentityKey"]] = relationship(viewonly=True)

    @property
    def group_ends_at(self) -> datetime | None:
        return self.last_used_at + timedelta(days=self.group_days) if self.group_days else None

    @property
    def gives_group(self) -> bool:
        end = self.group_ends_at
        return bool(self.group_name) and (end is None or end > clock.now())


class IdentityKey(Base):
    """One of the names that find an identity. Of two that race to bind it, one gets the row."""

    __tablename__ = "identity_keys"

    upstream_id: Mapped[str] = mapped_column(primary_key=True)
    realm: Mapped[str] = mapped_column(primary_key=True)
    subject: Mapped[str] = mapped_column(primary_key=True)
    identity_id: Mapped[int] = mapped_column(belongs_to("identities.id"), index=True)
