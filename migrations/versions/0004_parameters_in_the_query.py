"""Let Mastodon apps send their parameters in the query"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column(
        "clients",
        sa.Column("parameters_in_query", sa.Boolean(), nullable=False, server_default=sa.false()),
    )
    # Only a Mastodon app has default scopes.
    op.execute(
        "UPDATE clients SET parameters_in_query = TRUE WHERE CAST(default_scopes AS TEXT) <> '[]'"
    )
