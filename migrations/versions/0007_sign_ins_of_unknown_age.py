"""Mark the sign-ins that only found a session at a forum"""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column(
        "sign_ins",
        sa.Column("is_secondhand", sa.Boolean(), server_default=sa.false(), nullable=False),
    )
