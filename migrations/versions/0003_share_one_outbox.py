"""Share one outbox between mail and logout notices"""

from datetime import UTC, datetime, timedelta

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
REFERENCES = {"client_pk": "clients.id", "user_id": "users.id", "link_hash": "account_links.hash"}


def upgrade() -> None:
    outbox = op.create_table(
        "outbox",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("kind", sa.String(20), nullable=False),
        sa.Column("payload", sa.JSON(), nullable=False),
        sa.Column("client_pk", INTEGER),
        sa.Column("user_id", INTEGER),
        sa.Column("link_hash", sa.Text()),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False),
        sa.Column("attempts", INTEGER, nullable=False),
        sa.Column("due_at", sa.DateTime(), nullable=False),
        sa.Column("held_until", sa.DateTime()),
        sa.Column("problem", sa.Text()),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_outbox")),
        *(
            sa.ForeignKeyConstraint(
                [column], [target], name=op.f(f"fk_outbox_{column}"), ondelete="CASCADE"
            )
            for column, target in REFERENCES.items()
        ),
        sqlite_autoincrement=True,
    )
    op.create_index(op.f("ix_outbox_kind_due_at"), "outbox", ["kind", "due_at"])
    for column in REFERENCES:
        op.create_index(op.f(f"ix_outbox_{column}"), "outbox", [column])

    _move_notices(outbox)
    op.drop_table("logout_notices")


def _move_notices(outbox: sa.Table) -> None:
    waiting = sa.text(
        "SELECT client_pk, sub, sid, attempts, due_at FROM logout_notices ORDER BY id"
    )
    now = datetime.now(UTC).replace(tzinfo=None)
    notices = [
        {
            "kind": "logout",
            "payload": {"sub": notice.sub, "sid": notice.sid},
            "client_pk": notice.client_pk,
            "created_at": now,
            "expires_at": now + timedelta(days=14),
            "attempts": notice.attempts,
            "due_at": notice.due_at,
        }
        for notice in op.get_bind().execute(waiting.columns(due_at=sa.DateTime()))
    ]
    op.bulk_insert(outbox, notices)
