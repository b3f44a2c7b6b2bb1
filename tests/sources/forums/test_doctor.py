"""`paifang doctor`, and the settings that are refused at start-up."""

import re
import tomllib
import uuid
from pathlib import Path

import pytest

from core.settings import StartupError, load_settings
from tests.sources.forums.boards import BOARDS, Discuz, MyBB
from tests.support.live import free_port
from tests.support.mariadb import READER_PASSWORD


def test_no_forum_is_no_problem(doctor):
    assert doctor() == ""


@pytest.mark.parametrize("kind", BOARDS)
def test_it_finds_the_prefix(doctor, mariadb, use, kind):
    board = use(kind(mariadb, prefix="club_"))
    assert 'Set forum.prefix = "club_"' in doctor()
    use(board, prefix="club_")
    assert "has no members" in doctor()
    board.add(1, "carol")
    assert doctor() == ""


def test_it_tells_connection_failures_apart(doctor, board, mariadb, use):
    mariadb.run("CREATE OR REPLACE USER wide@'127.0.0.1' IDENTIFIED BY 's3cret'")
    mariadb.run("GRANT SELECT ON *.* TO wide@'127.0.0.1'")
    for url, problem in {
        f"mysql://reader:s3cret@127.0.0.1:{free_port()}/bbs": "Cannot connect",
        mariadb.url("reader", "wrong-s3cret", "bbs"): "denies access to reader",
        mariadb.url("reader", READER_PASSWORD, "typo"): "or reader may not read it",
        mariadb.url("wide", "s3cret", "typo"): "There is no database typo at 127.0.0.1. Correct",
        f"{board.url}?useSSL=true": "useSSL",
    }.items():
        use(board, url=url)
        assert problem in doctor()


def test_it_names_a_missing_column_or_the_right_kind(doctor, board, use):
    use(board, kind="phpbb")
    assert 'forum.kind = "mybb"' in doctor()
    use(board).run("ALTER TABLE mybb_banned DROP lifted")
    assert "Unknown column 'b.lifted'" in doctor()


def test_it_finds_a_ucenter_apart(doctor, mariadb, use):
    use(Discuz(mariadb)).run("RENAME TABLE pre_ucenter_members TO uc_members")
    assert 'forum.ucenter_prefix = "uc_"' in doctor()


@pytest.mark.parametrize(
    ("collation", "charset", "wrong", "fix", "right"),
    [
        ("gbk_chinese_ci", "gbk", {}, 'charset = "gbk"', {}),
        ("utf8mb4_general_ci", "utf-8", {"charset": "gbk"}, 'charset = "utf-8"', {}),
        ("latin1_bin", "gbk", {}, '"gbk" and forum.latin1_tables', {"latin1_tables": True}),
    ],
)
def test_it_finds_the_charset(doctor, mariadb, use, collation, charset, wrong, fix, right):
    board = use(Discuz(mariadb, collation=collation, charset=charset), **wrong)
    board.add(1, "张三")
    assert fix in doctor()
    use(board, charset=charset, **right)
    assert doctor() == ""


def test_it_counts_unknown_hashes(doctor, board):
    board.add(1, "carol")
    board.update(board.add(2, "dave"), password="plugin:s3cret")
    assert "1 of the newest 2 password hashes" in doctor()


def test_it_wants_rights_to_read_and_no_more(doctor, mariadb, use):
    board = use(MyBB(mariadb), url=mariadb.url("narrow", "s3cret", "bbs"))
    board.add(1, "carol")
    mariadb.run("CREATE OR REPLACE USER narrow@'127.0.0.1' IDENTIFIED BY 's3cret'")
    for table in ("users", "usergroups", "banned"):
        mariadb.run(f"GRANT SELECT ON bbs.mybb_{table} TO narrow@'127.0.0.1'")
        assert ("Grant SELECT on that table" in doctor()) == (table != "banned")
    mariadb.run("GRANT UPDATE (password) ON bbs.mybb_users TO narrow@'127.0.0.1'")
    assert "can write" in doctor()


@pytest.fixture
def grant(mariadb):
    """Gives rights to a new user, and returns that user's URL."""
    # A pooled connection would outlive an earlier user of the same name.
    name = f"user{uuid.uuid4().hex[:8]}"
    mariadb.run(f"CREATE USER {name}@'127.0.0.1' IDENTIFIED BY 's3cret'")

    def grant(*rights):
        for right in rights:
            mariadb.run(f"GRANT {right} TO {name}@'127.0.0.1'")
        return mariadb.url(name, "s3cret", "bbs")

    return grant


@pytest.mark.parametrize(
    ("right", "can_write"),
    [
        ("ALL ON test.*", False),
        (r"ALL ON `test\_%`.*", False),
        (r"INSERT ON `b\_s`.*", False),
        ("INSERT ON bbs2.*", False),
        ("CREATE TEMPORARY TABLES ON bbs.*", False),
        ("INSERT ON bbs.*", True),
        ("INSERT ON `b_s%`.*", True),
        ("DELETE ON *.*", True),
    ],
)
def test_only_rights_on_the_forums_database_count(doctor, board, use, grant, right, can_write):
    use(board, url=grant("SELECT ON bbs.*", right)).add(1, "carol")
    assert bool(problem := doctor()) == ("can write" in problem) == can_write


def test_rights_on_a_ucenter_apart_count(doctor, mariadb, use, grant):
    board = Discuz(mariadb)
    board.add(1, "carol")
    board.run("CREATE OR REPLACE DATABASE uc")
    board.run("RENAME TABLE pre_ucenter_members TO uc.uc_members")
    use(board, url=grant("SELECT ON bbs.*", "SELECT ON uc.*"), ucenter_prefix="uc.uc_")
    assert doctor() == ""
    grant("UPDATE ON uc.uc_members")
    assert "can write, by its rights on uc." in doctor()


@pytest.mark.parametrize(
    ("kind", "needed", "wanted"),
    [
        (MyBB, "users usergroups banned", "banfilters settings usertitles"),
        (
            Discuz,
            "ucenter_members common_member common_member_field_forum common_usergroup",
            "common_setting common_usergroup_field common_member_count common_syscache",
        ),
    ],
)
def test_it_names_grants_that_sign_in_can_do_without(
    site, doctor, mariadb, use, grant, kind, needed, wanted
):
    board = kind(mariadb)
    use(board, url=grant(*(f"SELECT ON bbs.{board.prefix}{name}" for name in needed.split())))
    board.add(1, "123")
    assert (site.attempt("123"), doctor()) == (303, "")
    statements = re.findall("GRANT .*;", doctor("warn"))
    assert [re.search(rf"{board.prefix}(\w+)", it)[1] for it in statements] == wanted.split()
    for statement in statements:
        mariadb.run(statement)
    assert "GRANT" not in doctor("warn")


def test_it_names_the_grants_for_an_archive(doctor, mariadb, use, grant):
    board = Discuz(mariadb)
    use(board, url=grant(*(f"SELECT ON bbs.pre_{name}" for name, _ in board.tables)))
    board.add(1, "carol")
    board.set(membersplit=1)
    assert doctor() == ""
    assert "GRANT SELECT ON `bbs`.pre_common_member_archive TO" in doctor("warn")


def test_the_manuals_example_fits_a_new_discuz(doctor, mariadb, configure):
    manual = (Path(__file__).parents[3] / "docs/accounts/start.md").read_text()
    example = tomllib.loads(re.search("```toml(.*?)```", manual, re.DOTALL)[1])["forum"]
    board = Discuz(mariadb, collation="utf8mb4_unicode_ci")
    board.add(1, "张三")
    configure(forum=example | {"url": board.url})
    assert doctor() == ""


@pytest.mark.parametrize(
    ("changes", "problem"),
    [
        ({"prefix": "x; DROP TABLE y; --"}, "forum.prefix"),
        ({"prefix": "x_\n"}, "forum.prefix"),
        ({"kind": "discuz", "ucenter_prefix": "a.b.c"}, "forum.ucenter_prefix"),
        ({"kind": "vbulletin"}, "forum.kind"),
        ({"charset": "utf-7"}, "forum.charset"),
        ({"url": "mysql://reader:p@s3cret@localhost/bbs"}, "percent-encode"),
        ({"url": "mysql://reader:s3cret@localhost"}, "name of the database"),
        ({"url": "sqlite:///bbs.db"}, "custom"),
        ({"kind": "custom"}, "needs a query"),
        ({"kind": "custom", "query": "SELECT 1", "hash_scheme": "rot13"}, "bcrypt"),
        ({"site_url": "javascript:alert(1)"}, "forum.site_url"),
        ({"xmoj": True}, "hustoj"),
        ({"admin_groups": ["Administrators"]}, "numeric IDs"),
    ],
)
def test_bad_settings_are_refused(tmp_path, changes, problem):
    forum = {"kind": "mybb", "url": "mysql://reader:s3cret@localhost/bbs"}
    with pytest.raises(StartupError, match=problem) as refusal:
        load_settings(instance=tmp_path, forum=forum | changes)
    assert "s3cret" not in str(refusal.value)


def test_the_environment_can_hold_the_url_and_lists(tmp_path, monkeypatch):
    monkeypatch.setenv("PAIFANG_FORUM__URL", "mysql://reader:s3cret@localhost/bbs")
    monkeypatch.setenv("PAIFANG_FORUM__ADMIN_GROUPS", "3,4")
    settings = load_settings(instance=tmp_path, forum={"kind": "mybb"})
    assert settings.forum.admin_groups == ["3", "4"]
    assert "s3cret" not in repr(settings)


def test_it_asks_for_the_forums_address(doctor, configure):
    forum = {"kind": "mybb", "url": f"mysql://reader@127.0.0.1:{free_port()}/bbs"}

    for given, is_asked in ({}, True), ({"site_url": "https://bbs.example"}, False):
        configure(forum=forum | given)
        assert ("Set forum.site_url" in doctor("warn")) is is_asked


def test_it_says_why_a_plain_http_forums_avatars_are_not_shown(doctor, configure):
    forum = {"kind": "mybb", "url": f"mysql://reader@127.0.0.1:{free_port()}/bbs"}

    for scheme in ("http", "https"):
        site_url = f"{scheme}://bbs.example"
        configure(issuer="https://id.example", forum=forum | {"site_url": site_url})
        assert ("may not show its avatars" in doctor("warn")) is (scheme == "http")
