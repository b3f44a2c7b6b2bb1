"""Each forum's own tables and rules."""

from datetime import date, timedelta

import pytest
import time_machine

from tests.forums.boards import (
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
    user = site.mirror(uid)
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
    assert set(site.mirror(boss).groups) - {"Registered", "新手上路"} == {group_name}

    use(board, admin_groups=[group_id])
    site.member("boss").get("/admin/settings", status=200)
    site.member("plain").get("/admin/settings", status=403)
    assert group_name not in site.mirror(plain).groups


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
    assert site.mirror(uid).email_verified is verified
    use(board, trust_emails=True)
    site.member("carol")
    assert site.mirror(uid).email_verified is when_trusted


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
        assert (site.mirror(uid).username, site.mirror(uid).groups) == (name, ["新手上路"])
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
    assert (site.mirror(1).email_verified, len(site.mirror(1).groups)) == (True, 2)
    board.set_email(1, "other@example.com")
    board.update(1, "common_member", groupexpiry=PAST)
    site.recheck()
    assert (site.mirror(1).email_verified, site.mirror(1).groups) == (False, [])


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
def test_a_sign_in_reads_few_rows_of_a_large_forum(site, board):
    def rows_read():
        return sum(int(count) for _, count in board.run("SHOW GLOBAL STATUS LIKE 'Handler_read%'"))

    for table in ("pre_ucenter_members", "pre_common_member"):
        board.run(f"INSERT INTO {table} (uid, username) SELECT seq, seq FROM seq_2_to_5000")
        board.run(f"ANALYZE TABLE {table}")
    board.add(1, "carol")
    before = rows_read()
    site.member("carol")
    assert rows_read() - before < 200


@on(PhpBB)
def test_phpbb_ban_list(site, board):
    emails = ["a@spam.example", "b@spam.example", "c@spam.example", "axb@example.com"]
    for uid, email in enumerate(emails, 1):
        board.add(uid, f"user{uid}", email=email)
    board.update(board.add(5, "user5"), user_type=2)
    board.insert("banlist", ban_email="*@SPAM.example")
    board.insert("banlist", ban_email="a_b@example.com")
    board.insert("banlist", ban_ip="198.51.100.*")
    board.insert("banlist", ban_userid=2, ban_exclude=1)
    board.update(3, user_type=3)
    assert [site.attempt(f"user{uid}") for uid in range(1, 6)] == [400, 303, 303, 303, 400]


@on(PhpBB)
def test_phpbb_names_are_escaped_and_cleaned(site, board):
    board.add(1, "Tom &amp; Jerry")
    board.update(board.add(2, "O'Neil!"), username_clean="oʹneilǃ")
    board.insert("user_group", group_id=5, user_id=1, user_pending=1)
    assert site.attempt("tom & jerry") == site.attempt("o'neil!") == 303
    assert (site.mirror(1).username, site.mirror(1).groups) == ("Tom & Jerry", [])


@on(XenForo)
def test_xenforo_states(site, board, use):
    use(board, trust_emails=True)
    board.add(1, "carol")
    for state in ("email_confirm_edit", "email_bounce", "moderated", "rejected", "disabled"):
        board.update(1, user_state=state)
        assert site.attempt("carol") == (303 if state.startswith("email") else 400)
        assert not site.mirror(1).email_verified
    board.update(1, user_state="valid", security_lock="reset")
    assert site.attempt("carol") == 400


@on(MyBB)
def test_mybb_bans_by_any_group(site, board):
    board.update(board.add(1, "carol"), additionalgroups="4,7")
    assert site.attempt("carol") == 400


@on(Hustoj)
def test_hustoj_accounts_expire(site, board):
    board.update(board.add(1, "carol"), expiry_date=date.fromtimestamp(PAST) - timedelta(days=1))  # noqa: DTZ012
    assert site.attempt("carol") == 400
