"""Let Mastodon apps send their parameters in the query"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    column = sa.Column(
        "parameters_in_query", sa.Boolean(), nullable=False, server_default=sa.false()
    )
    op.add_column("clients", column)
    # Only a Mastodon app has default scopes.
    op.execute(
        "UPDATE clients SET parameters_in_query = TRUE WHERE CAST(default_scopes AS TEXT) <> '[]'"
    )
