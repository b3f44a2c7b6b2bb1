"""XenForo 2."""

from dataclasses import replace

from services.sources.forums.kind import Kind

# A member whose new or bouncing address awaits confirmation was activated before.
_BANNED = """CASE
    WHEN u.is_banned AND NOT EXISTS (
        SELECT 1 FROM {prefix}user_ban b
        WHERE b.user_id = u.user_id AND b.end_date BETWEEN 1 AND :now) THEN 'banned'
    WHEN u.user_state IN ('email_confirm', 'moderated') THEN 'unactivated'
    WHEN u.user_state NOT IN ('valid', 'email_confirm_edit', 'email_bounce') THEN 'inactive' END"""

_WITHOUT_LOCKS = Kind(
    title="XenForo",
    hash_scheme="xenforo",
    default_prefix="xf_",
    landmark=("user", "secondary_group_ids"),
    tables="{prefix}user u JOIN {prefix}user_authenticate a ON a.user_id = u.user_id",
    columns={
        "id": "u.user_id",
        "username": "u.username",
        "email": "u.email",
        "password": "a.data",
        "joined": "u.register_date",
        "email_verified": "u.user_state = 'valid'",
        "banned": _BANNED,
    },
    groups="""
        SELECT u.user_id, g.user_group_id, g.title FROM {prefix}user u
        JOIN {prefix}user_group g ON g.user_group_id = u.user_group_id
            OR FIND_IN_SET(g.user_group_id, u.secondary_group_ids)
        WHERE u.user_id IN :ids""",
)

# A security lock says that the password is no longer to be trusted.
XENFORO = replace(
    _WITHOUT_LOCKS,
    columns={
        **_WITHOUT_LOCKS.columns,
        "banned": f"COALESCE({_BANNED}, IF(u.security_lock <> '', 'frozen', NULL))",
    },
    fallback=_WITHOUT_LOCKS,
)
