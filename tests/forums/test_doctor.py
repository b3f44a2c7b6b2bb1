"""`paifang doctor`, and the settings that are refused at start-up."""

import pytest
from click.testing import CliRunner

from core.settings import StartupError, load_settings
from paifang import doctor as command
from tests.forums.boards import BOARDS, READER_PASSWORD, Discuz, MyBB
from tests.support.live import free_port


@pytest.fixture
def doctor(site, monkeypatch):
    """Run the command on the tests' site. Returns the lines that report a problem."""
    monkeypatch.setattr(command, "load_settings", lambda: site.app.extensions["paifang"].settings)

    def run():
        result = CliRunner().invoke(command.doctor, catch_exceptions=False)
        failures = [line for line in result.output.splitlines() if line.startswith("FAIL")]
        assert result.exit_code == bool(failures)
        assert "s3cret" not in result.output
        return "\n".join(failures)

    return run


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
