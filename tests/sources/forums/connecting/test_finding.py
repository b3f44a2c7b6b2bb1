"""From the database's fields, or a pasted file, to a forum that members sign in with."""

import pytest

from tests.sources.forums.boards import BOARDS, Discuz, MyBB, PhpBB
from tests.sources.forums.connecting.conftest import (
    PAGE,
    concerns,
    names,
    offered_password,
    statements,
)
from tests.support.mariadb import READER_PASSWORD
from tests.support.site import field_error, text_of


def phpbb_file(mariadb, prefix="phpbb_", password=f"'{READER_PASSWORD}'"):
    return f"""<?php // a remark that is nobody's business
        $dbhost = '127.0.0.1'; $dbport = '{mariadb.port}'; $dbname = 'bbs';
        $dbuser = 'reader'; $dbpasswd = {password}; $table_prefix = '{prefix}';"""


@pytest.mark.parametrize("kind", BOARDS)
def test_each_kind_is_found_and_its_members_sign_in(site, owner, mariadb, saved, kind):
    board = kind(mariadb, prefix="club_")
    for uid, name in enumerate(("carol", "张三", "dave"), 1):
        board.promote(board.add(uid, name))

    page = owner.enter(owner.browser.get(PAGE))

    assert page.html.find(id="member-count").text == "3"
    assert (names(page)[0], concerns(page), saved()) == ("张三", [], None)
    key, name = board.staff
    assert page.html.select_one(f"[name=admin_groups][value='{key}']").parent.text.strip() == name
    assert site.attempt("张三") != 303
    owner.save(page)
    assert (saved().kind, saved().prefix) == (board.kind, "club_")
    assert site.attempt("张三") == 303


def test_an_empty_prefix_is_not_taken_for_the_usual_one(site, owner, mariadb):
    MyBB(mariadb, prefix="").add(1, "carol")
    owner.connect()
    assert site.attempt("carol") == 303


def test_a_pasted_file_connects_and_picks_its_forum(site, owner, mariadb, saved):
    PhpBB(mariadb, prefix="new_").add(1, "carol")
    for table, _ in PhpBB.tables:
        mariadb.run(f"CREATE TABLE `old_{table}` LIKE `new_{table}`")

    owner.save(owner.paste(phpbb_file(mariadb, "new_")))

    assert (saved().prefix, site.attempt("carol")) == ("new_", 303)


def test_of_several_forums_one_is_chosen(owner, mariadb, board, saved):
    for table, columns in PhpBB.tables:
        mariadb.run(f"CREATE TABLE `phpbb_{table}` ({columns})")

    page = owner.enter()

    assert "several forums" in field_error(page, "forum")
    owner.save(owner.send(page, "database", forum="mybb:mybb_"))
    assert saved().kind == "mybb"


def test_a_value_that_the_file_computes_is_asked_for(owner, mariadb):
    PhpBB(mariadb).add(1, "carol")

    page = owner.paste(phpbb_file(mariadb, password="getenv('PW')"))

    assert "Type it in" in field_error(page, "password")
    assert names(owner.send(page, "database", password=READER_PASSWORD)) == ["carol"]


@pytest.mark.parametrize("spoil", [str, lambda text: text.replace("$db", "$"), lambda t: t * 300])
def test_a_pasted_file_is_not_echoed_or_logged(owner, mariadb, board, caplog, spoil):
    page = owner.paste(spoil(phpbb_file(mariadb, password="'a wrong s3cret'")))

    assert page.status_int == 400
    assert field_error(page, "password" if spoil is str else "config_file")
    for secret in "a wrong s3cret", "a remark that":
        assert secret not in page.text + caplog.text


@pytest.mark.parametrize(
    ("collation", "charset", "latin1_tables"),
    [
        ("gbk_chinese_ci", "gbk", False),
        ("big5_chinese_ci", "big5", False),
        ("latin1_bin", "gbk", True),
        ("latin1_bin", "utf-8", True),
    ],
)
def test_the_encoding_is_found(site, owner, mariadb, saved, collation, charset, latin1_tables):
    kind = PhpBB if charset == "big5" else Discuz
    kind(mariadb, collation=collation, charset=charset).add(1, "王小明")

    owner.save(page := owner.enter())

    assert names(page) == ["王小明"]
    assert (saved().charset, saved().latin1_tables) == (charset, latin1_tables)
    assert site.attempt("王小明") == 303


def test_a_wrong_encoding_shows_in_the_names_and_findings(owner, mariadb, saved):
    Discuz(mariadb, collation="latin1_bin", charset="gbk").add(1, "张三")

    page = owner.check(owner.enter(), charset="utf-8", latin1_tables=False)

    assert (names(page), concerns(page), saved()) == (["ÕÅÈý"], ["failure"], None)
    assert "Set “Encoding” to GBK, and tick" in text_of(page)
    assert field_error(owner.save(page, 400), "accepted")


def test_a_ucenter_apart_is_found_by_its_members(site, owner, mariadb, saved, other_database):
    board = Discuz(mariadb)
    board.add(1, "carol")
    board.run("RENAME TABLE pre_ucenter_members TO uc_members")
    board.run("CREATE TABLE pre_ucenter_members LIKE uc_members")
    other_database("uc", like=r"uc\_%")

    page = owner.enter()
    owner.save(owner.send(page, "database", forum="discuz:pre_"))

    assert (saved().ucenter_prefix, site.attempt("carol")) == ("uc.uc_", 303)


def test_the_statements_cover_a_ucenter_that_the_forums_user_cannot_read(
    site, owner, mariadb, new_user, other_database
):
    Discuz(mariadb).add(1, "carol")
    other_database("uc", like=r"pre\_ucenter%")
    user = new_user("ALL ON bbs.*", password="s3cret")["user"]
    server = {"dbhost": f"127.0.0.1:{mariadb.port}", "dbuser": user, "dbpw": "s3cret"}
    server |= {"dbname": "bbs", "tablepre": "pre_"}
    text = "".join(f"$_config['db'][1]['{key}'] = '{value}';" for key, value in server.items())

    assert "config_ucenter.php together" in field_error(owner.paste(text), "database")
    page = owner.paste(f"{text} define('UC_DBTABLEPRE', '`uc`.pre_ucenter_');")
    for statement in statements(page):
        mariadb.run(statement)
    owner.save(owner.send(page, "reader"))

    assert site.attempt("carol") == 303


def test_ucenters_file_leads_to_its_discuz(owner, mariadb, saved):
    Discuz(mariadb).add(1, "carol")
    values = {"HOST": f"127.0.0.1:{mariadb.port}", "USER": "reader", "PW": READER_PASSWORD}
    values |= {"NAME": "bbs", "TABLEPRE": "`bbs`.pre_ucenter_"}

    owner.save(owner.paste("".join(f"define('UC_DB{k}', '{v}');" for k, v in values.items())))

    assert saved().kind == "discuz"


def test_the_name_and_address_come_from_the_tables(owner, board, saved):
    board.insert("settings", name="bbname", value="Tea <b>&amp;</b> cake")
    board.insert("settings", name="bburl", value="https://bbs.example:443/")

    reply = owner.connect()

    assert (saved().name, saved().site_url) == ("Tea <b>&amp;</b> cake", "https://bbs.example")
    assert reply.location == f"{PAGE}/bridge"


def test_a_database_with_no_forum_says_so(owner, mariadb):
    mariadb.run("CREATE OR REPLACE DATABASE bbs")
    assert "sees no tables of" in field_error(owner.enter(), "database")


@pytest.mark.parametrize("password", ["p@ss:w/o?r#d%41 '\\", "密码 é"])
def test_any_password_reaches_the_database(site, owner, board, new_user, password):
    owner.save(owner.enter(**new_user("SELECT ON bbs.*", password=password)))
    owner.save(owner.send(owner.browser.get(f"{PAGE}/database"), "database"))
    assert site.attempt("carol") == 303


def test_a_user_who_can_write_has_to_be_accepted_once(owner, board, new_user, saved):
    page = owner.enter(**new_user("ALL ON bbs.*"))

    refused = owner.save(page, 400, name="Tea")

    assert field_error(refused, "accepted")
    assert (concerns(refused), saved()) == (["writable"], None)
    owner.save(refused, accepted=["writable"])
    assert saved().name == "Tea"
    page = owner.browser.get(PAGE)
    assert ("can write" in text_of(page), concerns(page)) == (True, [])
    assert statements(owner.send(page, "reader"))


def test_the_statements_make_a_reader_of_that_database_alone(
    site, owner, mariadb, board, new_user, saved, other_database
):
    other_database("my_bbs")
    page = owner.enter(**new_user("ALL ON my_bbs.*"), database="my_bbs")
    page = owner.use_reader(page, name="Tea")
    assert "does not work yet" in text_of(page)
    password, before = offered_password(page), page.request.path_qs

    for statement in statements(page):
        mariadb.run(statement)
    owner.save(last := owner.use_reader(page))

    assert r"GRANT SELECT ON `my\_bbs`.* TO 'paifang_" in statements(page)[1]
    assert (saved().name, password in saved().url, site.attempt("carol")) == ("Tea", True, 303)
    for later in last, owner.browser.visit(before), owner.browser.get(PAGE):
        assert password not in later.text


def test_starting_again_offers_the_same_reader_until_it_is_saved(owner, board, new_user):
    writer = new_user("ALL ON bbs.*")
    first, again = owner.enter(**writer), owner.enter(**writer)
    assert statements(first) == statements(again)

    owner.save(again, accepted=["writable"])

    assert offered_password(first) not in owner.browser.visit(first.request.path_qs).text
    assert offered_password(owner.enter(**writer)) != offered_password(first)


@pytest.mark.parametrize(
    ("typed", "folder"),
    [
        ("https://bbs.example/forum.php?mod=index", "https://bbs.example"),
        ("https://example.org/bbs/Index.HTML", "https://example.org/bbs"),
        ("https://forum.php", "https://forum.php"),
    ],
)
def test_the_address_of_a_page_stands_for_its_folder(owner, board, saved, typed, folder):
    owner.connect(site_url=typed)

    assert saved().site_url == folder


def test_a_user_who_is_turned_away_gets_the_statements_too(owner, mariadb, board):
    page = owner.enter(user="only_for_localhost")
    assert "denies access to only_for_localhost" in field_error(page, "password")

    for statement in statements(page):
        mariadb.run(statement)

    assert names(owner.send(page, "reader")) == ["carol"]


def test_a_missing_grant_is_shown_in_the_readers_language(owner, board, new_user):
    tables = ("users", "usergroups", "banned")
    owner.browser.language = "zh"

    page = owner.enter(**new_user(*(f"SELECT ON bbs.mybb_{table}" for table in tables)))

    findings = page.html.find(id="findings")
    assert "无权读取 mybb_banfilters" in findings.text
    assert "forum." not in findings.text
    for statement in findings.select("code"):
        board.run(statement.text)
    assert "GRANT" not in owner.check(page).html.find(id="findings").text
