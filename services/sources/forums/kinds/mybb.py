"""MyBB 1.8."""

# ruff: noqa: S608 (only constants are joined)

from core.i18n import N_
from services.sources.forums.kind import Extra, Kind

# MyBB moves a member out of the banned group only some time after the ban is `lifted`.
_MAIN_GROUP = """COALESCE((
    SELECT b.oldgroup FROM {prefix}banned b JOIN {prefix}usergroups held ON held.isbannedgroup = 1
    WHERE b.uid = u.uid AND held.gid = u.usergroup AND b.lifted BETWEEN 1 AND :now LIMIT 1
), u.usergroup)"""
_IS_IN_GROUP = f"(g.gid = {_MAIN_GROUP} OR FIND_IN_SET(g.gid, u.additionalgroups))"
# A filter matches any part of an address, and only `*` is a wildcard. The tables of an old forum
# may differ in collation.
_EMAIL_MATCHES = """CONVERT(u.email USING utf8mb4) LIKE CONCAT('%', REPLACE(REPLACE(REPLACE(REPLACE(
    CONVERT(f.filter USING utf8mb4), '|', '||'), '_', '|_'), '%', '|%'), '*', '%'), '%')
    ESCAPE '|'"""
_NO_FILTERS = N_("members sign in whom MyBB makes change a banned email first")

_TITLE_STARS = """COALESCE((SELECT t.stars FROM {prefix}usertitles t
    WHERE t.posts <= u.postnum ORDER BY t.posts DESC LIMIT 1), 0)"""
_IS_SUSPENDED = "u.suspendposting = 1 AND u.suspensiontime NOT BETWEEN 1 AND :now"
_NO_GROUP_POSTS = f"""NOT EXISTS (SELECT 1 FROM {{prefix}}usergroups g
    WHERE {_IS_IN_GROUP} AND (g.canpostthreads = 1 OR g.canpostreplys = 1))"""
_ALLOWED_AVATAR = """IF(u.avatar LIKE '%://%' AND EXISTS (SELECT 1 FROM {prefix}settings s
    WHERE s.name = 'allowremoteavatars' AND s.value = '0'), NULL, u.avatar)"""


def _stars(otherwise: str) -> str:
    """Those of the group that the member is shown in, if it has stars or a title of its own."""
    return f"""SELECT IF(g.stars > 0 OR g.usertitle <> '', g.stars, {otherwise})
        FROM {{prefix}}usergroups g
        WHERE g.gid = IF(u.displaygroup, u.displaygroup, {_MAIN_GROUP})"""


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
        "banned": f"""CASE
            WHEN EXISTS (SELECT 1 FROM {{prefix}}usergroups g
                WHERE g.isbannedgroup = 1 AND {_IS_IN_GROUP}) THEN 'banned'
            WHEN {_MAIN_GROUP} = 5 THEN 'unactivated' END""",
    },
    groups=f"""
        SELECT u.uid, g.gid, g.title
        FROM {{prefix}}users u JOIN {{prefix}}usergroups g ON {_IS_IN_GROUP}
        WHERE u.uid IN :ids AND g.isbannedgroup = 0""",
    all_groups="SELECT gid, title FROM {prefix}usergroups WHERE isbannedgroup = 0 ORDER BY gid",
    site_name="SELECT value FROM {prefix}settings WHERE name = 'bbname'",
    site_url="SELECT value FROM {prefix}settings WHERE name = 'bburl'",
    profile_page="member.php?action=profile&uid={id}",
    meanings={
        "level": N_("The stars under the member's name."),
        "credits": N_("The member's reputation."),
    },
    details={
        "avatar_url": [_ALLOWED_AVATAR, "u.avatar"],
        "level": [_stars(_TITLE_STARS), _stars("NULL")],
        "posts": ["u.postnum"],
        "credits": ["u.reputation"],
        "muted": [f"{_IS_SUSPENDED} OR {_NO_GROUP_POSTS}", _IS_SUSPENDED],
    },
    password_bar=f"""
        SELECT 'email_banned' FROM {{prefix}}users u JOIN {{prefix}}banfilters f ON f.type = 3
        WHERE u.uid = :id AND {_EMAIL_MATCHES} AND NOT EXISTS (
            SELECT 1 FROM {{prefix}}settings s WHERE s.name = 'emailkeep' AND s.value = '1')""",
    extras=[
        Extra(table="{prefix}banfilters", columns="filter, type", loss=_NO_FILTERS),
        Extra(table="{prefix}settings", columns="name, value", loss=_NO_FILTERS),
        Extra(
            table="{prefix}usertitles",
            columns="posts, stars",
            loss=N_("only members whose group has its own stars have a level"),
        ),
    ],
)
