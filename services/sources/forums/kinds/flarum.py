"""Flarum."""

from dataclasses import replace

from services.sources.forums.kind import Kind

# Until then, Flarum gives a member only a guest's rights.
_UNCONFIRMED = "IF(u.is_email_confirmed, NULL, 'unactivated')"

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
