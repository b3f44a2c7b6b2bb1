"""Alembic's entry point. `schema.upgrade` supplies the connection; `make migration` a URL."""

from typing import Literal

from alembic import context
from sqlalchemy import Connection, create_engine

from models import Base
from models.base import UtcDateTime


def render_item(kind: str, item: object, _context: object) -> str | Literal[False]:
    # A migration must keep its meaning when the models change, so it imports none of them.
    return "sa.DateTime()" if kind == "type" and isinstance(item, UtcDateTime) else False


def migrate(connection: Connection) -> None:
    context.configure(
        connection, target_metadata=Base.metadata, render_as_batch=True, render_item=render_item
    )
    with context.begin_transaction():
        context.run_migrations()


if "connection" in context.config.attributes:
    migrate(context.config.attributes["connection"])
else:
    with create_engine(context.get_x_argument(as_dictionary=True)["url"]).begin() as scratch:
        migrate(scratch)
