"""HUSTOJ, where the name is the user ID and rights stand in for groups."""

from dataclasses import replace

from services.sources.forums import entities
from services.sources.forums.kind import Kind

# HUSTOJ sets this time zone on its own connection, whatever the server's is.
_TODAY = "DATE(:utc_now + INTERVAL 8 HOUR)"
_DEFUNCT = "IF(u.defunct = 'N', NULL, 'inactive')"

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
        "banned": _DEFUNCT,
    },
    # Only what members type is escaped, and not what an admin imports.
    escapes={"email": entities.htmlentities},
    by_email="u.email IN (:login, :typed)",
    # A letter and a number is a right to one contest or problem. HUSTOJ ignores `p.defunct`.
    groups="""
        SELECT u.user_id, p.rightstr, p.rightstr
        FROM {prefix}users u JOIN {prefix}privilege p ON p.user_id = u.user_id
        WHERE u.user_id IN :ids AND p.rightstr NOT REGEXP '^[a-z][0-9]+$'""",
)

HUSTOJ = replace(
    _WITHOUT_EXPIRY,
    columns={
        **_WITHOUT_EXPIRY.columns,
        "banned": f"COALESCE({_DEFUNCT}, IF(u.expiry_date < {_TODAY}, 'expired', NULL))",
    },
    fallback=_WITHOUT_EXPIRY,
)
