"""Invite people to sign up"""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"

INTEGER = sa.BigInteger().with_variant(sa.Integer(), "sqlite")


def upgrade() -> None:
    op.create_table(
        "sign_up_invitations",
        sa.Column("id", INTEGER, nullable=False),
        sa.Column("inviter_id", INTEGER, nullable=True),
        sa.Column("token_hash", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.Column("max_uses", INTEGER, nullable=False),
        sa.Column("uses", INTEGER, nullable=False),
        sa.Column("created_at", sa.DateTime(), nullable=False),
        sa.Column("expires_at", sa.DateTime(), nullable=False),
        sa.Column("withdrawn_at", sa.DateTime(), nullable=True),
        sa.ForeignKeyConstraint(
            ["inviter_id"],
            ["users.id"],
            name=op.f("fk_sign_up_invitations_inviter_id"),
            ondelete="SET NULL",
        ),
        sa.PrimaryKeyConstraint("id", name=op.f("pk_sign_up_invitations")),
        sa.UniqueConstraint("token_hash", name=op.f("uq_sign_up_invitations_token_hash")),
        sqlite_autoincrement=True,
    )
    op.create_index(
        op.f("ix_sign_up_invitations_inviter_id"), "sign_up_invitations", ["inviter_id"]
    )
