"""HUSTOJ, where the name is the user ID and rights stand in for groups."""

from dataclasses import replace

from services.forums.kind import Kind

_WITHOUT_EXPIRY = Kind(
    title="HUSTOJ",
    hash_scheme="hustoj",
    landmark=("users", "defunct"),
    tables="{prefix}users u",
    columns={
        "id": "u.user_id",
        "username": "u.user_id",
        "email": "u.email",
        "password": "u.password",
        "joined": "u.reg_time",
        "banned": "u.defunct <> 'N'",
    },
    # A letter and a number is a right to one contest or problem.
    groups="""
        SELECT u.user_id, p.rightstr, p.rightstr
        FROM {prefix}users u JOIN {prefix}privilege p ON p.user_id = u.user_id
        WHERE u.user_id IN :ids AND p.defunct = 'N' AND p.rightstr NOT REGEXP '^[a-z][0-9]+$'""",
)

HUSTOJ = replace(
    _WITHOUT_EXPIRY,
    columns={**_WITHOUT_EXPIRY.columns, "banned": "u.defunct <> 'N' OR u.expiry_date < CURDATE()"},
    fallback=_WITHOUT_EXPIRY,
)
