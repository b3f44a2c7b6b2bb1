"""phpBB 3."""

from services.sources.forums import entities
from services.sources.forums.kind import Kind

# The ban list's entries that hold for this member. Those for an email only stop a registration.
_ENTRIES = """
    SELECT 1 FROM {prefix}banlist b
    WHERE b.ban_userid = u.user_id AND b.ban_email = '' AND (b.ban_end = 0 OR b.ban_end >= :now)"""

PHPBB = Kind(
    title="phpBB",
    hash_scheme="phpbb",
    default_prefix="phpbb_",
    landmark=("users", "username_clean"),
    tables="{prefix}users u",
    columns={
        "id": "u.user_id",
        "username": "u.username",
        "email": "u.user_email",
        "password": "u.user_password",
        "joined": "u.user_regdate",
        # The types are 0 normal, 1 inactive, 2 bot or guest, and 3 founder, whom no ban touches.
        "banned": f"""CASE
            WHEN u.user_type NOT IN (0, 3) THEN 'inactive'
            WHEN u.user_type = 0 AND EXISTS ({_ENTRIES} AND b.ban_exclude = 0)
                AND NOT EXISTS ({_ENTRIES} AND b.ban_exclude = 1) THEN 'banned' END""",
    },
    # The indexed column has look-alike characters swapped, so other names need a scan.
    by_name="u.username_clean = :key OR (NOT :is_plain AND LOWER(u.username) = LOWER(:login))",
    by_email="u.user_email IN (:login, :key)",
    groups="""
        SELECT m.user_id, g.group_id, g.group_name
        FROM {prefix}user_group m JOIN `{prefix}groups` g ON g.group_id = m.group_id
        WHERE m.user_id IN :ids AND m.user_pending = 0""",
    escapes=dict.fromkeys(("username", "email", "group"), entities.htmlspecialchars),
)
