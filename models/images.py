import secrets

from sqlalchemy.orm import Mapped, mapped_column

from models.base import Base


class Image(Base):
    """An uploaded picture, as a PNG. In the database, every node and backup has it."""

    __tablename__ = "images"

    id: Mapped[str] = mapped_column(primary_key=True, default=lambda: secrets.token_hex(16))
    data: Mapped[bytes]
