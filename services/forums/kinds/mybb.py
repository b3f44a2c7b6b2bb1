"""MyBB 1.8."""

# ruff: noqa: S608 (only constants are joined)

from services.forums.kind import Kind

_IS_IN_GROUP = "(g.gid = u.usergroup OR FIND_IN_SET(g.gid, u.additionalgroups))"

MYBB = Kind(
    title="MyBB",
    hash_scheme="mybb",
    default_prefix="mybb_",
    landmark=("users", "additionalgroups"),
    tables="{prefix}users u",
    columns={
        "id": "u.uid",
        "username": "u.username",
        "email": "u.email",
        "password": "u.password",
        "salt": "u.salt",
        "joined": "u.regdate",
        # Group 5 awaits activation. A member stays in a banned group a while after `lifted`.
        "banned": f"""
            u.usergroup = 5 OR (
                EXISTS (SELECT 1 FROM {{prefix}}usergroups g
                    WHERE g.isbannedgroup = 1 AND {_IS_IN_GROUP})
                AND NOT EXISTS (SELECT 1 FROM {{prefix}}banned b
                    WHERE b.uid = u.uid AND b.lifted BETWEEN 1 AND :now AND b.oldgroup <> 5))""",
    },
    groups=f"""
        SELECT u.uid, g.gid, g.title
        FROM {{prefix}}users u JOIN {{prefix}}usergroups g ON {_IS_IN_GROUP}
        WHERE u.uid IN :ids AND g.isbannedgroup = 0""",
)
