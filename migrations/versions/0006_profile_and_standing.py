"""Keep a member's forum profile and standing, and an app's minimums"""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    for name in ("source_name", "source_avatar_url", "source_profile_url"):
        op.add_column("users", sa.Column(name, sa.Text()))
    op.add_column("users", sa.Column("standing", sa.JSON()))
    number = sa.BigInteger().with_variant(sa.Integer(), "sqlite")
    for name in ("min_level", "min_posts", "min_days"):
        op.add_column("clients", sa.Column(name, number))
