"""Discuz! X, and the UCenter that holds its passwords."""

# ruff: noqa: S608 (only constants are joined)

from dataclasses import replace

from services.forums.kind import Kind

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


def _discuz(joins: str, field: str) -> Kind:
    """`field` is how to read a column of the forum's own row for the member."""

    def m(column: str) -> str:
        return field.format(column)

    tables = "{ucenter}members u " + joins
    # Discuz! moves a member out of a group whose term is over only when they next visit.
    term_is_over = f"{m('groupexpiry')} BETWEEN 1 AND :now"
    return replace(
        UCENTER,
        title="Discuz!",
        default_prefix="pre_",
        landmark=("common_member", "extgroupids"),
        # Left to itself, the server reads every member to find the newest.
        tables=f"""{tables} STRAIGHT_JOIN {{prefix}}common_usergroup g FORCE INDEX (PRIMARY)
            ON g.groupid = {m("groupid")}""",
        columns={
            **UCENTER.columns,
            "email_verified": f"{m('emailstatus')} = 1 AND {m('email')} = u.email",
            # Locked, frozen, awaiting approval (group 8), or in a group that may not visit.
            "banned": f"""
                {m("status")} = -1 OR {m("freeze")} <> 0 OR g.groupid = 8
                OR (g.allowvisit = 0 AND NOT ({term_is_over} AND EXISTS (
                    SELECT 1 FROM {{prefix}}common_member_field_forum f
                    WHERE f.uid = u.uid AND f.groupterms LIKE '%"main"%')))""",
        },
        groups=f"""
            SELECT u.uid, g.groupid, g.grouptitle FROM {tables}
            JOIN {{prefix}}common_usergroup g ON g.groupid = {m("groupid")}
                OR FIND_IN_SET(g.groupid, REPLACE({m("extgroupids")}, '\t', ','))
            WHERE u.uid IN :ids AND NOT ({term_is_over})""",
        records_confirmation=True,
    )


_MEMBER = "LEFT JOIN {prefix}common_member m ON m.uid = u.uid"
# A large forum can move its idle members to a second table.
_ARCHIVE = "LEFT JOIN {prefix}common_member_archive a ON a.uid = u.uid"

DISCUZ = replace(
    _discuz(f"{_MEMBER} {_ARCHIVE}", "COALESCE(m.{0}, a.{0})"),
    fallback=_discuz(_MEMBER, "m.{0}"),
)
