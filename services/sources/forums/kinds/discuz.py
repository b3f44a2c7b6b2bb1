"""Discuz! X, and the UCenter that holds its passwords."""

# ruff: noqa: S608 (only constants are joined)

from collections.abc import Sequence
from dataclasses import replace

from services.sources.forums.kind import Extra, Kind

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
)


def _setting(name: str) -> str:
    return f"(SELECT s.svalue FROM {{prefix}}common_setting s WHERE s.skey = '{name}')"


def _is_on(setting: str) -> str:
    return f"{_setting(setting)} NOT IN ('', '0')"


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
        loss="nobody signs in by UID or mobile number",
    ),
    Extra(
        table="{ucenter}members",
        columns="secmobicc, secmobile",
        loss="nobody signs in by mobile number",
        exists_if=f"SELECT 1 FROM DUAL WHERE {_is_on('secmobilelogin')}",
    ),
    Extra(
        table="{prefix}common_usergroup_field",
        columns="groupid, forcelogin",
        loss="groups that must sign in by email or QQ need not do so here",
    ),
    Extra(
        table="{prefix}common_member_archive",
        columns="uid",
        loss="archived members cannot sign in",
        exists_if=_IS_SPLIT,
    ),
    Extra(
        table="{prefix}common_member_field_forum_archive",
        columns="uid, groupterms",
        loss="an archived member's temporary ban does not end",
        exists_if=_IS_SPLIT,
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
