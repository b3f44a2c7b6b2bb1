"""XenForo 2."""

from dataclasses import replace

from core.i18n import N_
from services.sources.forums.kind import Extra, Kind

# A member whose new or bouncing address awaits confirmation was activated before.
_BANNED = """CASE
    WHEN u.is_banned AND NOT EXISTS (
        SELECT 1 FROM {prefix}user_ban b
        WHERE b.user_id = u.user_id AND b.end_date BETWEEN 1 AND :now) THEN 'banned'
    WHEN u.user_state IN ('email_confirm', 'moderated') THEN 'unactivated'
    WHEN u.user_state NOT IN ('valid', 'email_confirm_edit', 'email_bounce') THEN 'inactive' END"""
_AVATAR = """CASE
    WHEN u.gravatar <> '' THEN
        CONCAT('https://secure.gravatar.com/avatar/', MD5(LOWER(TRIM(u.gravatar))))
    WHEN u.avatar_date THEN
        CONCAT('data/avatars/l/', u.user_id DIV 1000, '/', u.user_id, '.jpg?', u.avatar_date) END"""
_RUNGS = "SELECT SUM(t.minimum_level <= {}) FROM {{prefix}}user_title_ladder t"
_LADDER_FIELD = """CASE (
        SELECT o.option_value FROM {prefix}option o WHERE o.option_id = 'userTitleLadderField')
    WHEN 'message_count' THEN u.message_count WHEN 'reaction_score' THEN u.reaction_score
    ELSE u.trophy_points END"""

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
    all_groups="SELECT user_group_id, title FROM {prefix}user_group ORDER BY user_group_id",
    site_name="SELECT option_value FROM {prefix}option WHERE option_id = 'boardTitle'",
    site_url="SELECT option_value FROM {prefix}option WHERE option_id = 'boardUrl'",
    profile_page="index.php?members/{id}/",
    meanings={
        "level": N_("How many titles of the forum's ladder the member has reached."),
        "credits": N_("The member's trophy points."),
    },
    details={
        "avatar_url": [_AVATAR],
        "level": [_RUNGS.format(_LADDER_FIELD), _RUNGS.format("u.trophy_points")],
        "posts": ["u.message_count"],
        "credits": ["u.trophy_points"],
    },
    extras=[
        Extra(
            table="{prefix}user_title_ladder",
            columns="minimum_level",
            loss=N_("nobody has a level"),
        ),
        Extra(
            table="{prefix}option",
            columns="option_id, option_value",
            loss=N_("levels go by trophy points, whatever the title ladder goes by"),
        ),
    ],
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
