"""Index the app tokens that never expire"""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    is_lasting = sa.text("family_id IS NULL AND expires_at IS NULL")
    op.create_index(
        "ix_tokens_lasting",
        "tokens",
        ["client_pk", "created_at"],
        sqlite_where=is_lasting,
        postgresql_where=is_lasting,
    )
