"""An import admits the members whom the live forum admits."""

from datetime import datetime

import pytest
import time_machine
from sqlalchemy import delete

from models import User
from tests.accounts.importing import manual
from tests.accounts.importing.exports import HEADER, accounts_of, as_csv, member, signs_in
from tests.sources.forums.boards import (
    BOARDS,
    FUTURE,
    PAST,
    Discuz,
    Flarum,
    Hustoj,
    MyBB,
    PhpBB,
    XenForo,
)
from tests.support.site import PASSWORD


def having(table=None, **values):
    return lambda board, uid: board.update(uid, table, **values)


def listed(table, column, **values):
    return lambda board, uid: board.insert(table, **{column: uid}, **values)


def banned(*until):
    return lambda board, uid: board.ban(uid, *until)


def running(sql):
    return lambda board, uid: board.run(sql.format(uid=uid))


def back_to(group):
    terms = f'a:1:{{s:4:"main";a:2:{{s:4:"time";i:{PAST};s:7:"groupid";{group};}}}}'
    return having("common_member_field_forum", groupterms=terms)


# By name: what happens to the member. Those whom the forum keeps out are called `out_…`. The
# forum's own columns can tell about all but those whose names end in `_`.
EVERYWHERE = {"in_plain": [], "out_inactive": [lambda board, uid: board.deactivate(uid)]}
TERMS = {"out_banned": [banned()], "out_for_now": [banned(FUTURE)], "in_again_": [banned(PAST)]}
MEMBERS = {
    Discuz: {
        **TERMS,
        "in_muted": [having("common_member", groupid=4)],
        "out_locked": [having("common_member", status=-1)],
        "out_frozen": [having("common_member", freeze=2)],
        "out_ucenter": [running("DELETE FROM pre_common_member WHERE uid = {uid}")],
        "in_returned_": [banned(PAST), back_to("i:10")],
        "out_returned": [banned(PAST), back_to('s:1:"8"')],
        "out_no_term": [having("common_member", groupid=5, groupexpiry=PAST)],
        "out_own_group_": [
            running("INSERT INTO pre_common_usergroup SET groupid = 20, allowvisit = 0"),
            having("common_member", groupid=20),
        ],
    },
    PhpBB: {
        "out_banned_": [banned()],
        "out_for_now_": [banned(FUTURE)],
        "in_again": [banned(PAST)],
        "in_founder": [banned(), having(user_type=3)],
        "in_excluded": [banned(), listed("banlist", "ban_userid", ban_exclude=1)],
        "out_once_excluded_": [
            banned(),
            listed("banlist", "ban_userid", ban_exclude=1, ban_end=PAST),
        ],
        "in_email_banned": [running("INSERT INTO phpbb_banlist SET ban_email = '*@example.com'")],
        "out_bot": [having(user_type=2)],
    },
    Flarum: {"out_banned": [banned()], "out_for_now": [banned(FUTURE)], "in_again": [banned(PAST)]},
    XenForo: {
        **TERMS,
        "out_locked": [having(security_lock="reset")],
        "out_rejected": [having(user_state="rejected")],
        "in_bouncing": [having(user_state="email_bounce")],
    },
    MyBB: {
        **TERMS,
        "out_other_group": [having(additionalgroups="4,7")],
        "in_other_group": [having(additionalgroups="17")],
        "out_returned": [banned(PAST), having("banned", oldgroup=5)],
        "out_own_group_": [
            running("INSERT INTO mybb_usergroups SET gid = 20, isbannedgroup = 1"),
            having(usergroup=20),
        ],
    },
    Hustoj: {"out_expired": [having(expiry_date="2020-01-01")]},
}
OWN_COLUMNS = {
    Discuz: """SELECT u.username, u.email, u.password, u.salt, m.groupid, m.status, m.freeze
        FROM pre_ucenter_members u LEFT JOIN pre_common_member m USING (uid)""",
    PhpBB: "SELECT * FROM phpbb_users",
    Flarum: "SELECT * FROM users",
    XenForo: "SELECT * FROM xf_user JOIN xf_user_authenticate USING (user_id)",
    MyBB: "SELECT * FROM mybb_users",
    Hustoj: "SELECT * FROM users",
}


def filled(board):
    members = EVERYWHERE | MEMBERS[type(board)]
    for number, (name, events) in enumerate(members.items(), 1):
        uid = board.add(number, name)
        for event in events:
            event(board, uid)
    return list(members)


def admitted(site, names):
    return [name for name in names if signs_in(site, name, PASSWORD)]


def rightful(names):
    return [name for name in names if name.startswith("in_")]


@pytest.mark.parametrize("kind", BOARDS)
def test_the_manuals_query_agrees_with_the_live_forum(site, configure, run_import, mariadb, kind):
    names = filled(board := kind(mariadb))
    configure(forum={"kind": board.kind, "url": board.url})
    live = admitted(site, names)
    configure(forum=None)
    site.execute(delete(User))

    result = run_import(manual.export(board, manual.queries(board.kind)[0]), forum=board.kind)

    assert admitted(site, names) == live == rightful(names)
    assert "no column for bans" not in result.stdout


@pytest.mark.parametrize("kind", BOARDS)
def test_the_forums_own_columns_agree_as_far_as_they_can(site, run_import, mariadb, kind):
    board = kind(mariadb)
    names = [name for name in filled(board) if not name.endswith("_")]

    run_import(manual.export(board, OWN_COLUMNS[kind]), forum=board.kind)

    assert admitted(site, names) == rightful(names)


def test_the_manuals_query_for_archived_discuz_members(site, run_import, mariadb):
    names = filled(board := Discuz(mariadb))
    for table in ("pre_common_member", "pre_common_member_field_forum"):
        board.run(f"CREATE TABLE {table}_archive SELECT * FROM {table} WHERE uid > 1")
        board.run(f"DELETE FROM {table} WHERE uid > 1")
    query, ending = manual.queries("discuz")

    run_import(manual.export(board, "\n".join([*query.splitlines()[:-2], ending])))

    assert admitted(site, names) == rightful(names)


@pytest.mark.parametrize(("minute", "is_admitted"), [("15:59", True), ("16:00", False)])
def test_a_hustoj_account_expires_at_midnight_in_china(
    site, run_import, mariadb, minute, is_admitted
):
    board, now = Hustoj(mariadb), datetime.fromisoformat(f"2030-05-01T{minute}Z")
    board.update(board.add(1, "ann"), expiry_date="2030-05-01")
    query = f"SET timestamp = {now.timestamp()}; {manual.queries('hustoj')[0]}"
    run_import(manual.export(board, query), forum="hustoj")
    board.update("ann", user_id="bob")
    with time_machine.travel(now):
        run_import(manual.export(board, OWN_COLUMNS[Hustoj]), forum="hustoj")

    assert admitted(site, ["ann", "bob"]) == (["ann", "bob"] if is_admitted else [])


def test_hustoj_escapes_emails_and_not_names(site, run_import):
    rows = [
        member("R&amp;D", "o&#039;neil@example.com", "hustoj"),
        member("ann", "print&copy@example.com", "hustoj"),
    ]

    run_import(as_csv(*rows), forum="hustoj")

    assert {name: user.email for name, user in accounts_of(site).items()} == {
        "R&amp;D": "o'neil@example.com",
        "ann": "print&copy@example.com",
    }


def test_a_repeat_reports_where_an_account_and_the_forum_differ(site, run_import):
    def export(**bans):
        rows = [[*member(name), ban] for name, ban in bans.items()]
        return as_csv(*rows, header=[*HEADER, "banned"])

    run_import(export(ann=0, bob=1, cat=0, dan=1))

    assert run_import(export(ann=1, bob=0, cat=0, dan=1)).stdout.splitlines() == [
        "Line 2 (ann): The forum keeps this member out, but the account is enabled.",
        "Line 3 (bob): The forum admits this member, but the account is disabled.",
        "Imported: 0",
        "Already here: 4",
    ]
    assert (signs_in(site, "ann"), signs_in(site, "bob")) == (True, False)
    assert "Line" not in run_import(as_csv(member("bob"))).stdout
