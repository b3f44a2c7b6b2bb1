"""Each forum's own tables and rules."""

from datetime import date, datetime

import pytest
import time_machine
from sqlalchemy import select

from models import User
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


def on(*boards):
    return pytest.mark.parametrize("board", boards, indirect=True)


@on(*BOARDS)
def test_a_member_signs_in_by_name_or_email(site, board):
    password = """a&b <c> "d" 'e' 密码"""
    uid = board.add(7, "Carol", password)
    board.add(8, "dave")
    for login in ("Carol", "cAROL", "Member7@example.com"):
        assert site.member(login, password).is_signed_in
    body = {"email": "member7@example.com", "password": password}
    assert site.http.post_json("/api/v1/auth/login", body).json["token"]
    assert site.attempt("Carol") == site.attempt("nobody", password) == 400
    user = site.account_of(uid)
    assert (user.username, user.email, user.password_hash) == ("Carol", "member7@example.com", None)
    assert site.audited().count("account.created") == 1


@on(*BOARDS)
def test_banned_and_unactivated_members_are_refused(site, board):
    board.ban(board.add(1, "banned"))
    board.deactivate(board.add(2, "waiting"))
    board.add(3, "carol")
    assert [site.attempt(name) for name in ("banned", "waiting", "carol")] == [400, 400, 303]
    assert site.audited().count("account.created") == 1


@on(Discuz, PhpBB, Flarum, XenForo, MyBB)
def test_a_temporary_ban_ends_before_the_forum_tidies_up(site, board):
    board.ban(board.add(1, "carol"), until=FUTURE)
    assert site.attempt("carol") == 400
    with time_machine.travel(FUTURE + 1):
        assert site.attempt("carol") == 303


@on(*BOARDS)
def test_a_ban_ends_sign_ins_and_tokens(site, board, public_app):
    uid = board.add(1, "carol")
    board.add(2, "dave")
    carol, dave = site.member("carol"), site.member("dave")
    hers, his = carol.tokens_for(public_app), dave.tokens_for(public_app)
    board.ban(uid)
    site.recheck()
    assert (carol.is_signed_in, public_app.works(hers["access_token"])) == (False, False)
    public_app.refresh(hers["refresh_token"], status=400)
    assert (dave.is_signed_in, public_app.works(his["access_token"])) == (True, True)


@on(*BOARDS)
def test_groups_make_an_admin_only_when_so_configured(site, board, use):
    group_id, group_name = board.staff
    boss, plain = board.add(1, "boss"), board.add(2, "plain")
    board.promote(boss)
    site.member("boss").get("/admin/settings", status=403)
    assert set(site.account_of(boss).groups) - {"Registered", "新手上路"} == {group_name}

    use(board, admin_groups=[group_id])
    site.member("boss").get("/admin/settings", status=200)
    site.member("plain").get("/admin/settings", status=403)
    assert group_name not in site.account_of(plain).groups


@pytest.mark.parametrize("kind", BOARDS)
def test_another_prefix(site, mariadb, use, kind):
    board = use(kind(mariadb, prefix="My2_"), prefix="My2_")
    board.promote(board.add(1, "carol"))
    assert site.attempt("carol") == 303


@pytest.mark.parametrize(
    ("board", "verified", "when_trusted"),
    [(Discuz, False, False), (Flarum, True, True)]
    + [(kind, False, True) for kind in (PhpBB, XenForo, MyBB, Hustoj)],
    indirect=["board"],
)
def test_an_email_is_verified_only_on_record_or_trust(site, board, use, verified, when_trusted):
    uid = board.add(1, "carol")
    site.member("carol")
    assert site.account_of(uid).email_verified is verified
    use(board, trust_emails=True)
    site.member("carol")
    assert site.account_of(uid).email_verified is when_trusted


@pytest.mark.parametrize(
    ("board", "column"),
    [(Flarum, "suspended_until"), (XenForo, "security_lock"), (Hustoj, "expiry_date")],
    indirect=["board"],
)
def test_a_column_that_only_some_installations_have(site, board, column):
    board.add(1, "carol")
    board.deactivate(board.add(2, "waiting"))
    board.run(f"ALTER TABLE {board.prefix}{board.members[0]} DROP {column}")
    assert (site.attempt("carol"), site.attempt("waiting")) == (303, 400)


@pytest.mark.parametrize(
    ("collation", "settings"),
    [("gbk_chinese_ci", {}), ("latin1_swedish_ci", {"latin1_tables": True})],
)
def test_discuz_in_gbk(site, mariadb, use, collation, settings):
    board = use(Discuz(mariadb, collation=collation, charset="gbk"), charset="GBK", **settings)
    # In GBK, the second byte of 錦 is a backslash, and the first of 丂 is a gap in Windows-1252.
    for uid, name in enumerate(["张三", "錦丂'", "(￣▽￣)"], 1):
        board.add(uid, name, "我的密码123")
        site.member(name, "我的密码123")
        assert (site.account_of(uid).username, site.account_of(uid).groups) == (name, ["新手上路"])
    assert site.attempt("张三", "我的密码12😀") == site.attempt("张三😀", "我的密码123") == 400


@on(Discuz)
def test_discuz_states(site, board, use):
    states = [{"status": -1}, {"freeze": 1}, {"freeze": -1}, {"groupid": 5, "groupexpiry": PAST}]
    for uid, state in enumerate(states, 1):
        board.update(board.add(uid, f"user{uid}"), "common_member", **state)
        assert site.attempt(f"user{uid}") == 400, state
    board.update(board.add(9, "muted", recipe="discuz-x3.5"), "common_member", groupid=4)
    assert site.attempt("muted") == 303
    use(board, banned_groups=[4])
    assert site.attempt("muted") == 400


@on(Discuz)
def test_discuz_confirms_one_address_and_lends_groups_for_a_term(site, board):
    board.promote(board.add(1, "carol"))
    board.update(1, "common_member", emailstatus=1, groupexpiry=FUTURE)
    site.member("carol")
    assert (site.account_of(1).email_verified, len(site.account_of(1).groups)) == (True, 2)
    board.set_email(1, "other@example.com")
    board.update(1, "common_member", groupexpiry=PAST)
    site.recheck()
    assert (site.account_of(1).email_verified, site.account_of(1).groups) == (False, [])


@on(Discuz)
def test_discuz_archive_and_a_ucenter_apart(site, board, use):
    board.add(1, "idle")
    board.ban(board.add(2, "banned"))
    board.run("CREATE TABLE pre_common_member_archive SELECT * FROM pre_common_member")
    board.run("DELETE FROM pre_common_member")
    board.add(3, "elsewhere")
    board.run("DELETE FROM pre_common_member")
    board.run("RENAME TABLE pre_ucenter_members TO uc_members")
    use(board, ucenter_prefix="bbs.uc_")
    assert [site.attempt(name) for name in ("idle", "banned", "elsewhere")] == [303, 400, 400]
    use(board, kind="ucenter")
    assert site.attempt("elsewhere") == 303


@on(Discuz)
def test_discuz_ends_the_temporary_ban_of_an_archived_member(site, board):
    board.ban(board.add(1, "carol"), until=PAST)
    for table in ("pre_common_member", "pre_common_member_field_forum"):
        board.run(f"CREATE TABLE {table}_archive SELECT * FROM {table}")
        board.run(f"DELETE FROM {table}")
    assert site.attempt("carol") == 303


@on(Discuz)
@pytest.mark.parametrize(
    ("before", "status"), [('s:2:"10"', 303), ("i:10", 303), ('s:1:"8"', 400), ("i:5", 400)]
)
def test_discuz_returns_a_member_to_the_group_before_the_ban(site, board, before, status):
    board.ban(board.add(1, "carol"), until=PAST)
    main = f'a:3:{{s:4:"time";i:{PAST};s:7:"adminid";s:1:"0";s:7:"groupid";{before};}}'
    terms = f'a:2:{{s:4:"main";{main}s:3:"ext";a:1:{{i:5;i:{PAST};}}}}'
    board.update(1, "common_member_field_forum", groupterms=terms)
    assert site.attempt("carol") == status


@on(Discuz)
def test_discuz_takes_a_uid_or_mobile_number_where_the_forum_does(site, board):
    board.update(board.add(86, "carol"), secmobicc="86", secmobile="13800138000")
    board.update(board.add(7, "dave"), secmobicc="852", secmobile="61234567")
    logins = ["86", "13800138000", "86-13800138000", "852-61234567"]
    strangers = ["086", "86.0", "８６", "86-1", "61234567", "086-13800138000", "013800138000", "0"]

    def admitted():
        return [login for login in logins + strangers if site.attempt(login) == 303]

    assert admitted() == []
    board.set(uidlogin=1)
    assert admitted() == logins[:1]
    board.set(uidlogin=0, secmobilelogin=1)
    assert admitted() == logins[1:]
    assert site.attempt("13800138000", "wrong") == 400
    board.set(smsdefaultcc=852)
    assert (site.attempt("61234567"), site.attempt("13800138000")) == (303, 400)
    assert site.audited().count("account.created") == 2


@on(Discuz)
def test_a_number_can_be_a_name_a_uid_and_a_mobile_number_at_once(site, board):
    board.set(uidlogin=1, secmobilelogin=1)
    board.add(1, "123", "by name")
    board.add(123, "carol", "by UID")
    board.update(board.add(2, "dave", "by mobile"), secmobicc="86", secmobile="123")
    for password, name in {"by name": "123", "by UID": "carol", "by mobile": "dave"}.items():
        body = {"email": "123", "password": password}
        user = site.http.post_json("/api/v1/auth/login", body).json["user"]
        assert site.rows(select(User.username).filter_by(email=user["email"])) == [name]
    board.ban(123)
    board.update(1, secmobicc="86", secmobile="123")
    assert site.attempt("123", "by UID") == site.attempt("123", "by mobile") == 400


@on(Discuz)
def test_a_discuz_without_mobile_numbers_takes_a_uid(site, board):
    board.run("ALTER TABLE pre_ucenter_members DROP secmobile, DROP secmobicc")
    board.set(uidlogin=1)
    assert site.attempt(str(board.add(7, "carol"))) == 303


@on(Discuz)
def test_a_sign_in_reads_few_rows_of_a_large_forum(site, board):
    def rows_read():
        return sum(int(count) for _, count in board.run("SHOW GLOBAL STATUS LIKE 'Handler_read%'"))

    for table in ("pre_ucenter_members", "pre_common_member"):
        board.run(f"INSERT INTO {table} (uid, username) SELECT seq, seq FROM seq_2_to_5000")
        board.run(f"ANALYZE TABLE {table}")
    board.add(1, "carol")
    board.update(1, secmobicc="86", secmobile="13800138000")
    board.set(uidlogin=1, secmobilelogin=1)
    for login in ("carol", "1", "13800138000"):
        before = rows_read()
        site.member(login)
        assert rows_read() - before < 200


@on(PhpBB)
def test_phpbb_ban_list(site, board):
    for uid in range(1, 6):
        board.ban(board.add(uid, f"user{uid}"))
    board.insert("banlist", ban_userid=2, ban_exclude=1)
    board.insert("banlist", ban_userid=4, ban_exclude=1, ban_end=PAST)
    board.insert("banlist", ban_email="member5@example.com", ban_exclude=1)
    board.update(3, user_type=3)
    board.update(board.add(6, "user6"), user_type=2)
    assert [site.attempt(f"user{uid}") for uid in range(1, 7)] == [400, 303, 303, 400, 400, 400]


@on(PhpBB)
def test_a_phpbb_email_ban_only_stops_registration(site, board, public_app):
    board.add(1, "carol", email="carol@qq.com")
    token = site.member("carol").tokens_for(public_app)["access_token"]
    board.insert("banlist", ban_email="*@qq.com")
    board.insert("banlist", ban_ip="198.51.100.*")
    site.recheck()
    assert (public_app.works(token), site.attempt("carol@qq.com")) == (True, 303)


@on(PhpBB)
def test_phpbb_names_are_escaped_and_cleaned(site, board):
    board.add(1, "Tom &amp; Jerry")
    board.update(board.add(2, "O'Neil!"), username_clean="oʹneilǃ")
    board.insert("user_group", group_id=5, user_id=1, user_pending=1)
    assert site.attempt("tom & jerry") == site.attempt("o'neil!") == 303
    assert (site.account_of(1).username, site.account_of(1).groups) == ("Tom & Jerry", [])


@on(XenForo)
def test_xenforo_states(site, board, use):
    use(board, trust_emails=True)
    board.add(1, "carol")
    for state in ("email_confirm_edit", "email_bounce", "moderated", "rejected", "disabled"):
        board.update(1, user_state=state)
        assert site.attempt("carol") == (303 if state.startswith("email") else 400)
        assert not site.account_of(1).email_verified
    board.update(1, user_state="valid", security_lock="reset")
    assert site.attempt("carol") == 400


@on(MyBB)
def test_mybb_bans_by_any_group(site, board):
    board.update(board.add(1, "carol"), additionalgroups="4,7")
    assert site.attempt("carol") == 400
    board.insert("banned", uid=1, oldgroup=2, lifted=PAST)
    assert site.attempt("carol") == 400


@on(MyBB)
def test_mybb_returns_a_member_to_the_group_before_the_ban(site, board, use):
    board.ban(board.add(1, "carol"), until=PAST)
    site.member("carol")
    assert site.account_of(1).groups == ["Registered"]
    use(board, banned_groups=[2])
    assert site.attempt("carol") == 400
    use(board).update(1, "banned", oldgroup=5)
    assert site.attempt("carol") == 400


@on(Hustoj)
def test_hustoj_accounts_expire_at_midnight_in_china(site, board):
    board.update(board.add(1, "carol"), expiry_date=date(2060, 5, 1))
    for minute, status in (("15:59", 303), ("16:00", 400)):
        with time_machine.travel(datetime.fromisoformat(f"2060-05-01T{minute}Z")):
            assert site.attempt("carol") == status


@on(Hustoj)
@pytest.mark.parametrize(
    ("stored", "email"),
    [
        ("o&#039;neil@example.com", "o'neil@example.com"),
        ("ren&eacute;&amp;co@example.com", "rené&co@example.com"),
        # As an admin's import stores them.
        ("o'neil@example.com", "o'neil@example.com"),
        ("print&copy@example.com", "print&copy@example.com"),
    ],
)
def test_hustoj_escapes_emails_and_not_names(site, board, stored, email):
    uid = board.add(1, "R&amp;D", email=stored)
    assert site.attempt(email) == site.attempt("R&amp;D") == 303
    assert (site.account_of(uid).username, site.account_of(uid).email) == ("R&amp;D", email)


@on(Hustoj)
def test_hustoj_has_no_defunct_rights(site, board):
    board.insert("privilege", user_id=board.add(1, "carol"), rightstr="vip", defunct="Y")
    site.member("carol")
    assert site.account_of("carol").groups == ["vip"]
