"""Flarum."""

# ruff: noqa: S608 (only constants are joined)

from dataclasses import replace

from core.i18n import N_
from services.sources.forums.kind import Extra, Kind

# Until then, Flarum gives a member only a guest's rights.
_UNCONFIRMED = "IF(u.is_email_confirmed, NULL, 'unactivated')"


def _if_set(key: str, value: str, then: str) -> str:
    return (
        f"SELECT {then} FROM {{prefix}}settings s WHERE s.key LIKE '{key}' AND s.value = '{value}'"
    )


_CORE = Kind(
    title="Flarum",
    hash_scheme="flarum",
    landmark=("users", "is_email_confirmed"),
    tables="{prefix}users u",
    columns={
        "id": "u.id",
        "username": "u.username",
        "email": "u.email",
        "password": "u.password",
        "joined": "u.joined_at",
        "email_verified": "u.is_email_confirmed",
        "banned": _UNCONFIRMED,
    },
    groups="""
        SELECT m.user_id, g.id, g.name_singular
        FROM {prefix}group_user m JOIN `{prefix}groups` g ON g.id = m.group_id
        WHERE m.user_id IN :ids""",
    # Groups 2 and 3 are guests and members, and list nobody.
    all_groups="SELECT id, name_singular FROM `{prefix}groups` WHERE id NOT IN (2, 3) ORDER BY id",
    site_name="SELECT value FROM {prefix}settings WHERE `key` = 'forum_title'",
    profile_page="u/{username}",
    details={
        # The Nicknames extension adds the column.
        "display_name": [_if_set("display_name_driver", "nickname", "u.nickname"), "u.nickname"],
        "avatar_url": [
            """IF(u.avatar_url LIKE '%://%',
                u.avatar_url, CONCAT('assets/avatars/', NULLIF(u.avatar_url, '')))"""
        ],
        # The key's class name has backslashes, which servers read in two ways.
        "profile_url": [_if_set("slug_driver_Flarum_User_User", "id", "CONCAT('u/', u.id)")],
        "posts": ["u.comment_count"],
    },
    extras=[
        Extra(
            table="{prefix}settings",
            columns="`key`, value",
            loss=N_("nicknames show though they are off, and profile links never go by ID"),
        )
    ],
    records_confirmation=True,
)

# The Suspend extension adds the column.
FLARUM = replace(
    _CORE,
    columns={
        **_CORE.columns,
        "banned": f"IF(u.suspended_until > :utc_now, 'banned', {_UNCONFIRMED})",
    },
    fallback=_CORE,
)
