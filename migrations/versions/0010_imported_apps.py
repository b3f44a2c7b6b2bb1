"""Import apps, and remember what was imported"""

import sqlalchemy as sa
from alembic import op

revision = "0010"
down_revision = "0009"


def upgrade() -> None:
    op.add_column(
        "clients", sa.Column("lenient", sa.Boolean(), nullable=False, server_default=sa.false())
    )
    op.create_table(
        "import_marks",
        sa.Column("digest", sa.Text(), nullable=False),
        sa.Column("grant_id", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=True),
        sa.ForeignKeyConstraint(
            ["grant_id"], ["grants.id"], name=op.f("fk_import_marks_grant_id"), ondelete="SET NULL"
        ),
        sa.PrimaryKeyConstraint("digest", name=op.f("pk_import_marks")),
    )
    op.create_index(op.f("ix_import_marks_grant_id"), "import_marks", ["grant_id"])
