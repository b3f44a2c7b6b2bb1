"""Discuz! X, and the UCenter that holds its passwords."""

# ruff: noqa: S608 (only constants are joined)

from collections.abc import Sequence
from dataclasses import replace

from core.i18n import N_
from services.sources.forums.kind import Extra, Kind

# Without `ts`, its redirect is permanent, and browsers go on showing an old avatar.
_AVATAR_SCRIPT = "'avatar.php?uid=', u.uid, '&size=middle&ts=1'"

UCENTER = Kind(
    title="UCenter",
    hash_scheme="discuz",
    default_prefix="uc_",
    landmark=("members", "secques"),
    tables="{prefix}members u",
    columns={
        "id": "u.uid",
        "username": "u.username",
        "email": "u.email",
        "password": "u.password",
        "salt": "u.salt",
        "joined": "u.regdate",
    },
    details={
        # `site_url` is a site with UCenter in its usual folder, or else UCenter itself.
        "avatar_url": [
            f"""CONCAT(IF(:site_url REGEXP '/(uc_server|ucenter)$', '', 'uc_server/'),
                {_AVATAR_SCRIPT})"""
        ]
    },
)


def _setting(name: str) -> str:
    return f"(SELECT s.svalue FROM {{prefix}}common_setting s WHERE s.skey = '{name}')"


def _is_on(setting: str) -> str:
    return f"{_setting(setting)} NOT IN ('', '0')"


def _cached(name: str) -> str:
    """A setting of config_ucenter.php, from the PHP array in which Discuz! caches them all."""
    return f"""(SELECT SUBSTRING_INDEX(SUBSTRING_INDEX(SUBSTRING_INDEX(
            c.data, '"{name}";', -1), '";', 1), '"', -1)
        FROM {{prefix}}common_syscache c
        WHERE c.cname = 'setting' AND INSTR(c.data, '"{name}";s'))"""


# With no UCenter server, whose address is then `.`, user 1234 has 000/00/12/34_avatar_middle.jpg.
_AVATAR_FILE = f"""CONCAT({_cached("avatarurl")}, '/',
    INSERT(INSERT(INSERT(LPAD(u.uid, 9, '0'), 8, 0, '/'), 6, 0, '/'), 4, 0, '/'),
    '_avatar_middle.jpg')"""

_BY_UID = f"""
    SELECT u.uid FROM {{ucenter}}members u
    WHERE u.uid = :login AND CONCAT(u.uid) = :login AND {_is_on("uidlogin")}"""
# `86-13800138000`, or without the country code if that is the forum's default.
_BY_MOBILE = f"""
    SELECT u.uid FROM {{ucenter}}members u
    WHERE u.secmobile = SUBSTRING_INDEX(:login, '-', -1) AND {_is_on("secmobilelogin")}
        AND u.secmobicc + 0 = IF(
            :login LIKE '%-%', SUBSTRING_INDEX(:login, '-', 1), {_setting("smsdefaultcc")})"""

_IS_SPLIT = f"SELECT 1 FROM DUAL WHERE {_is_on('membersplit')}"
_EXTRAS = [
    Extra(
        table="{prefix}common_setting",
        columns="skey, svalue",
        loss=N_("nobody signs in by UID or mobile number"),
    ),
    Extra(
        table="{ucenter}members",
        columns="secmobicc, secmobile",
        loss=N_("nobody signs in by mobile number"),
        exists_if=f"SELECT 1 FROM DUAL WHERE {_is_on('secmobilelogin')}",
    ),
    Extra(
        table="{prefix}common_usergroup_field",
        columns="groupid, forcelogin, allowpost, allowreply",
        loss=N_("groups that must sign in by email or QQ need not do so here"),
    ),
    Extra(
        table="{prefix}common_member_archive",
        columns="uid",
        loss=N_("archived members cannot sign in"),
        exists_if=_IS_SPLIT,
    ),
    Extra(
        table="{prefix}common_member_field_forum_archive",
        columns="uid, groupterms",
        loss=N_("an archived member's temporary ban does not end"),
        exists_if=_IS_SPLIT,
    ),
    Extra(
        table="{prefix}common_member_count",
        columns="uid, posts",
        loss=N_("nobody has a post count"),
    ),
    Extra(
        table="{prefix}common_member_count_archive",
        columns="uid, posts",
        loss=N_("archived members have no post count"),
        exists_if=_IS_SPLIT,
    ),
    Extra(
        table="{prefix}common_syscache",
        columns="cname, data",
        loss=N_("avatars show only if UCenter runs in the forum's uc_server folder"),
    ),
]


def _discuz(members: Sequence[str], terms: Sequence[str], fallback: Kind | None = None) -> Kind:
    """A member's own row is in one of the tables `members`, and their terms in one of `terms`."""

    def m(column: str, tables: Sequence[str] = members) -> str:
        return f"COALESCE({', '.join(f'{table}.{column}' for table in tables)})"

    tables = "{ucenter}members u" + "".join(
        f" LEFT JOIN {{prefix}}common_{table} {table} ON {table}.uid = u.uid"
        for table in (*members, *terms)
    )
    # Discuz! moves a member out of a group whose term is over only when they next visit. The
    # group to go back to is in a PHP array, as `"groupid";i:8;` or `"groupid";s:1:"8";`.
    term_is_over = f"{m('groupexpiry')} BETWEEN 1 AND :now"
    group_before = f"""REPLACE(SUBSTRING_INDEX(SUBSTRING_INDEX(SUBSTRING_INDEX(
        {m("groupterms", terms)}, '"groupid";', -1), ';', 1), ':', -1), '"', '') + 0"""
    group = f"""IF({term_is_over} AND {m("groupterms", terms)} LIKE '%"main"%',
        {group_before}, {m("groupid")})"""
    stars = f"(SELECT g.stars FROM {{prefix}}common_usergroup g WHERE g.groupid = {group})"
    # A term that names no group to go back to ends in the one for the member's credits.
    earned_stars = f"""(SELECT MAX(g.stars) FROM {{prefix}}common_usergroup g
        WHERE g.type = 'member' AND {m("credits")} >= g.creditshigher
            AND {m("credits")} < g.creditslower)"""
    posts = [
        f"(SELECT c.posts FROM {{prefix}}common_{table} c WHERE c.uid = u.uid)"
        for table in ("member_count", "member_count_archive")[: len(members)]
    ]
    script = f"CONCAT(COALESCE({_cached('ucenterurl')}, 'uc_server'), '/', {_AVATAR_SCRIPT})"
    return replace(
        UCENTER,
        title="Discuz!",
        default_prefix="pre_",
        landmark=("common_member", "extgroupids"),
        tables=tables,
        columns={
            **UCENTER.columns,
            "email_verified": f"{m('emailstatus')} = 1 AND {m('email')} = u.email",
            # Group 8 awaits a confirmation or approval.
            "banned": f"""CASE
                WHEN {m("status")} = -1 OR EXISTS (SELECT 1 FROM {{prefix}}common_usergroup g
                    WHERE g.groupid = {group} AND g.allowvisit = 0) THEN 'banned'
                WHEN {m("freeze")} <> 0 THEN 'frozen'
                WHEN {m("uid")} IS NULL OR {group} = 8 THEN 'unactivated' END""",
        },
        has_joined=f"{m('uid')} IS NOT NULL",
        groups=f"""
            SELECT u.uid, g.groupid, g.grouptitle FROM {tables}
            JOIN {{prefix}}common_usergroup g ON g.groupid = {m("groupid")}
                OR FIND_IN_SET(g.groupid, REPLACE({m("extgroupids")}, '\t', ','))
            WHERE u.uid IN :ids AND NOT ({term_is_over})""",
        all_groups="SELECT groupid, grouptitle FROM {prefix}common_usergroup ORDER BY groupid",
        site_name=f"SELECT {_setting('bbname')}",
        site_url="SELECT url FROM {ucenter}applications WHERE type = 'DISCUZX' ORDER BY appid",
        profile_page="home.php?mod=space&uid={id}",
        meanings={"level": N_("The stars of the member's user group.")},
        details={
            "avatar_url": [
                f"""IF({_cached("ucenterurl")} = '.',
                    IF({m("avatarstatus")}, {_AVATAR_FILE}, NULL), {script})""",
                f"CONCAT('uc_server/', {_AVATAR_SCRIPT})",
            ],
            "level": [f"COALESCE({stars}, {earned_stars})", stars],
            "posts": [f"COALESCE({', '.join(posts)})", *posts[:-1]],
            "credits": [m("credits")],
            # UCenter may have known them for longer.
            "joined": [f"NULLIF({m('regdate')}, 0)"],
            "muted": [
                f"""{group} = 4 OR EXISTS (SELECT 1 FROM {{prefix}}common_usergroup_field g
                    WHERE g.groupid = {group} AND g.allowpost = 0 AND g.allowreply = 0)""",
                f"{group} = 4",
            ],
        },
        by_number=[_BY_UID, _BY_MOBILE],
        password_bar=f"""
            SELECT CASE WHEN g.forcelogin = 1 THEN 'qq_only'
                WHEN g.forcelogin = 2 AND NOT :by_email THEN 'email_only' END
            FROM {tables} JOIN {{prefix}}common_usergroup_field g ON g.groupid = {group}
            WHERE u.uid = :id""",
        extras=_EXTRAS,
        records_confirmation=True,
        fallback=fallback,
    )


# A large forum can move its idle members to a second set of tables.
_MEMBERS = ("member", "member_archive")
_TERMS = ("member_field_forum", "member_field_forum_archive")

DISCUZ = _discuz(_MEMBERS, _TERMS, _discuz(_MEMBERS, _TERMS[:1], _discuz(_MEMBERS[:1], _TERMS[:1])))
