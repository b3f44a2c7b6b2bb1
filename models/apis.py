from datetime import datetime

from sqlalchemy.orm import Mapped, mapped_column

from core import clock
from models.base import Base


class Api(Base):
    """Somebody else's API, for which tokens can be asked by `resource` (RFC 8707)."""

    __tablename__ = "apis"

    # The API introspects with this ID and secret.
    api_id: Mapped[str] = mapped_column(primary_key=True)
    secret_hash: Mapped[str | None]
    name: Mapped[str]
    resource: Mapped[str] = mapped_column(unique=True)
    scopes: Mapped[list[str]]
    # Its access tokens are JWTs (RFC 9068), which it can check offline.
    jwt: Mapped[bool]
    # The clients that may get a token for it with no user's consent.
    service_clients: Mapped[list[str]]
    created_at: Mapped[datetime] = mapped_column(default=clock.now)
