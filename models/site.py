"""What belongs to the site as a whole."""

import secrets
from datetime import datetime
from typing import Any

from sqlalchemy import JSON
from sqlalchemy.orm import Mapped, mapped_column

from core import clock
from models.base import Base

# The setting from which the link that creates the first admin is derived.
FIRST_ADMIN_SEED = "first_admin_seed"
# Why the mail server refused a message for good, if it has taken none since.
MAIL_REFUSAL = "mail_refusal"


class SiteSetting(Base):
    __tablename__ = "site_settings"

    name: Mapped[str] = mapped_column(primary_key=True)
    value: Mapped[Any] = mapped_column(JSON)


class StoredScope(Base):
    """A scope that an admin added to the catalogue."""

    __tablename__ = "scopes"

    name: Mapped[str] = mapped_column(primary_key=True)
    # By language code.
    descriptions: Mapped[dict[str, str]] = mapped_column(default=dict)
    parent: Mapped[str | None]
    admin_only: Mapped[bool] = mapped_column(default=False)


class SigningKey(Base):
    __tablename__ = "signing_keys"

    kid: Mapped[str] = mapped_column(primary_key=True)
    algorithm: Mapped[str]
    public_jwk: Mapped[dict[str, Any]]
    encrypted_private_jwk: Mapped[str]
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
    # It is published from its creation, and signs from this time until its successor does.
    signs_from: Mapped[datetime]
    published_until: Mapped[datetime | None]


class Image(Base):
    """An uploaded picture, as a PNG. In the database, every node and backup has it."""

    __tablename__ = "images"

    id: Mapped[str] = mapped_column(primary_key=True, default=lambda: secrets.token_hex(16))
    data: Mapped[bytes]
