"""One key for both spellings of an email."""

import re
import unicodedata
from contextlib import suppress

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

INDEX = "uq_users_local_email_key"
INVISIBLE = re.compile(
    "[\u034f\u115f\u1160\u17b4\u17b5\u180b-\u180f\u3164\ufe00-\ufe0f\uffa0\U000e0100-\U000e01ef]"
)

users = sa.table("users", *map(sa.column, ("id", "source", "email_key", "shares_email")))


def upgrade() -> None:
    op.add_column(
        "users", sa.Column("shares_email", sa.Boolean(), server_default=sa.false(), nullable=False)
    )
    op.drop_index(INDEX, "users")
    for user_id, key in _outdated_keys():
        op.execute(users.update().where(users.c.id == user_id).values(email_key=key))

    older = users.alias()
    has_older = sa.exists().where(
        older.c.email_key == users.c.email_key, older.c.source.is_(None), older.c.id < users.c.id
    )
    op.execute(users.update().where(users.c.source.is_(None), has_older).values(shares_email=True))
    first = sa.text("source IS NULL AND NOT shares_email")
    op.create_index(
        INDEX, "users", ["email_key"], unique=True, sqlite_where=first, postgresql_where=first
    )


def _outdated_keys() -> list[tuple[int, str]]:
    query = sa.select(users.c.id, users.c.email_key).where(users.c.email_key.contains("@"))
    with op.get_bind().execute(query.execution_options(yield_per=1000)) as rows:
        return [(user_id, new) for user_id, old in rows if (new := _new_key(old)) != old]


def _new_key(old: str) -> str:
    """A copy of `core.emails.email_key`, which may change while this must not."""
    if old.isascii() and "xn--" not in old:
        return old
    mailbox, _, domain = old.rpartition("@")
    domain = ".".join(map(_decoded, domain.strip().replace("。", ".").split(".")))
    domain = "".join(letter for letter in domain if unicodedata.category(letter) != "Cf")
    folded = unicodedata.normalize("NFKC", INVISIBLE.sub("", domain)).casefold()
    return f"{mailbox}@{unicodedata.normalize('NFKC', folded).strip()}"


def _decoded(label: str) -> str:
    if label.startswith("xn--") and len(label) <= 63:
        with suppress(UnicodeError):
            decoded = label[4:].encode("ascii").decode("punycode")
            if not decoded.encode().isascii():
                return decoded
    return label
