"""What apps and pages learn of a member from the forum's database."""

import hashlib
import json
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import pytest
from sqlalchemy import event, select, update

from core.storage.database import db
from models import User
from services.sources.forums import connection, detail_checks
from services.sources.forums.kinds import KINDS
from services.sources.forums.reader import reading
from tests.sources.forums.boards import (
    FUTURE,
    JOINED,
    PAST,
    Discuz,
    Flarum,
    Hustoj,
    MyBB,
    PhpBB,
    XenForo,
)
from tests.support.oidc import id_claims
from tests.support.pictures import picture
from tests.support.site import ISSUER, PASSWORD, bearer, submit, text_of

URL = "http://bbs.example/forum"
NO_AVATAR = f"{ISSUER}/static/avatar.png"
EMAIL_MD5 = hashlib.md5(b"member1234@example.com").hexdigest()


def fill_discuz(board, uid):
    board.run("UPDATE pre_common_usergroup SET stars = 3 WHERE groupid = 10")
    board.update(uid, "common_member", credits=-20, regdate=JOINED + 5)
    board.insert("common_member_count", uid=uid, posts=128)


def fill_phpbb(board, uid):
    board.run("INSERT INTO phpbb_ranks VALUES (0, 1), (0, 0), (128, 0), (129, 0)")
    board.run("INSERT INTO phpbb_config VALUES ('allow_avatar', 1), ('allow_avatar_upload', 1)")
    board.update(uid, user_posts=128, user_avatar="1234_9.png")
    board.update(uid, user_avatar_type="avatar.driver.upload")


def fill_flarum(board, uid):
    board.insert("settings", key="display_name_driver", value="nickname")
    board.update(uid, nickname="卡罗尔", avatar_url="Ab3.png", comment_count=128)


def fill_xenforo(board, uid):
    board.run("INSERT INTO xf_user_title_ladder VALUES (0), (5), (25), (45)")
    board.update(uid, message_count=128, trophy_points=25, avatar_date=9)


def fill_mybb(board, uid):
    board.run("INSERT INTO mybb_usertitles VALUES (0, 1), (50, 3), (250, 4)")
    board.update(uid, postnum=128, reputation=7, avatar="./uploads/avatars/a.png?dateline=9")


def fill_hustoj(board, uid):
    board.update(uid, nick="卡&amp;&#039;", solved=57, coin_earned=5, coin_bonus=1, coin_spent=9)


FILLS = {
    Discuz: fill_discuz,
    PhpBB: fill_phpbb,
    Flarum: fill_flarum,
    XenForo: fill_xenforo,
    MyBB: fill_mybb,
    Hustoj: fill_hustoj,
}
USUAL = {"name": "carol", "id": "1234", "joined_at": JOINED}
EXPECTED = {
    Discuz: {
        **USUAL,
        "picture": f"{URL}/uc_server/avatar.php?uid=1234&size=middle&ts=1",
        "profile": f"{URL}/home.php?mod=space&uid=1234",
        **{"level": 3, "posts": 128, "credits": -20, "joined_at": JOINED + 5, "muted": False},
    },
    PhpBB: {
        **USUAL,
        "picture": f"{URL}/download/file.php?avatar=1234_9.png",
        "profile": f"{URL}/memberlist.php?mode=viewprofile&u=1234",
        **{"level": 2, "posts": 128},
    },
    Flarum: {
        **USUAL,
        "picture": f"{URL}/assets/avatars/Ab3.png",
        "profile": f"{URL}/u/carol",
        **{"name": "卡罗尔", "posts": 128},
    },
    XenForo: {
        **USUAL,
        "picture": f"{URL}/data/avatars/l/1/1234.jpg?9",
        "profile": f"{URL}/index.php?members/1234/",
        **{"level": 3, "posts": 128, "credits": 25},
    },
    MyBB: {
        **USUAL,
        "picture": f"{URL}/uploads/avatars/a.png?dateline=9",
        "profile": f"{URL}/member.php?action=profile&uid=1234",
        **{"level": 3, "posts": 128, "credits": 7, "muted": False},
    },
    Hustoj: {
        "picture": f"https://www.gravatar.com/avatar/{EMAIL_MD5}",
        "profile": f"{URL}/userinfo.php?user=carol",
        **{"name": "卡&'", "id": "carol", "level": 57, "credits": -3},
        "joined_at": JOINED - 8 * 3600,
    },
}


def on(*boards):
    return pytest.mark.parametrize("board", boards, indirect=True)


def learnt(claims):
    """The claims that come from the forum, without their prefix."""
    return {
        name.removeprefix("forum_"): value
        for name, value in claims.items()
        if name.startswith("forum_") or name in ("name", "picture", "profile")
    }


@pytest.fixture
def app(merchant):
    return merchant.register(scopes=["openid", "profile", "email", "forum"])


@pytest.fixture
def carol(site, board, use, app):
    """A member with a token. `now()` is what its app learns after the next recheck."""
    use(board, site_url=URL)
    uid = board.add(1234, "carol")
    FILLS[type(board)](board, uid)
    browser = site.member("carol")
    token = browser.tokens_for(app, scope="profile email forum")["access_token"]

    def now():
        site.recheck()
        return learnt(app.userinfo(token).json)

    return SimpleNamespace(uid=uid, browser=browser, token=token, now=now)


@on(*FILLS)
def test_each_kind_gives_what_it_has_and_no_more(board, app, carol):
    expected = EXPECTED[type(board)]
    assert learnt(id_claims(carol.browser, app, scope="openid profile forum")) == expected
    assert carol.now() == expected
    assert set(KINDS[board.kind].figures) == expected.keys() - {"name", "id", "picture", "profile"}


@pytest.mark.parametrize(
    ("board", "damage", "lost"),
    [
        (Discuz, "DROP TABLE pre_common_member_count, pre_common_syscache", {"posts"}),
        (Discuz, "DROP TABLE pre_common_usergroup_field", set()),
        (Discuz, "ALTER TABLE pre_common_member DROP credits", {"credits"}),
        (PhpBB, "DROP TABLE phpbb_ranks, phpbb_config", {"level"}),
        (PhpBB, "DELETE FROM phpbb_ranks WHERE rank_special = 0", {"level"}),
        (Flarum, "DROP TABLE settings", set()),
        (XenForo, "DROP TABLE xf_option", set()),
        (XenForo, "DROP TABLE xf_user_title_ladder", {"level"}),
        (MyBB, "DROP TABLE mybb_usertitles, mybb_settings", {"level"}),
        (Hustoj, "ALTER TABLE users DROP coin_spent", {"credits"}),
        # Any other failure of one statement: here, a subquery has two rows.
        (Discuz, "ALTER TABLE pre_common_member_count DROP PRIMARY KEY", {"posts"}),
    ],
    indirect=["board"],
)
def test_what_cannot_be_read_costs_only_its_own_figure(site, board, carol, damage, lost):
    board.run(damage)
    if "PRIMARY" in damage:
        board.insert("common_member_count", uid=carol.uid, posts=1)
    assert site.attempt("carol") == 303
    expected = EXPECTED[type(board)]
    assert carol.now() == {name: expected[name] for name in expected.keys() - lost}


@on(Discuz)
def test_the_doctor_names_a_failing_figure_and_a_scope_in_the_way(site, board, configure, carol):
    def warnings():
        with site.context(), reading(site.forum) as reader:
            return [result.what for result in detail_checks.check(reader, reader.newest(1))]

    board.run("ALTER TABLE pre_common_member DROP credits")
    assert warnings() == []
    board.run("ALTER TABLE pre_common_member_count DROP PRIMARY KEY")
    board.insert("common_member_count", uid=carol.uid, posts=1)
    configure(scopes=[{"name": "forum", "description": "Post for you"}])
    figure, scope = warnings()
    assert figure == "Apps get no posts: Subquery returns more than 1 row."
    assert "its own scope named forum" in scope


def test_figures_follow_the_recheck_and_a_token_request_asks_no_forum(
    board, app, carol, monkeypatch
):
    board.update(carol.uid, postnum=250, suspendposting=1, avatar="")
    with monkeypatch.context() as patch:
        patch.setattr(connection, "connect", lambda _: pytest.fail("the forum was asked"))
        assert learnt(app.userinfo(carol.token).json) == EXPECTED[MyBB]
        assert id_claims(carol.browser, app, scope="openid forum")["forum_posts"] == 128
    changes = {"posts": 250, "level": 4, "muted": True, "picture": NO_AVATAR}
    assert carol.now() == EXPECTED[MyBB] | changes


def test_a_recheck_writes_only_what_has_changed(site, board, carol):
    updates = []

    def note(_link, _cursor, statement, *_):
        if statement.startswith("UPDATE"):
            updates.append(statement.partition("=")[0])

    with site.context():
        engine = db.engine
    event.listen(engine, "before_cursor_execute", note)
    try:
        site.recheck()
        assert updates == []
        board.update(carol.uid, postnum=129)
        site.recheck()
        assert updates == ["UPDATE users SET standing"]
    finally:
        event.remove(engine, "before_cursor_execute", note)


def test_an_account_from_before_there_were_figures_gets_them(site, app, carol):
    site.execute(
        update(User).values(standing=None, source_avatar_url=None, source_profile_url=None)
    )
    before = {"name": "carol", "id": "1234", "picture": NO_AVATAR}
    assert learnt(app.userinfo(carol.token).json) == before
    assert carol.now() == EXPECTED[MyBB]


def test_links_follow_the_address_and_all_goes_with_the_forum(board, use, configure, carol):
    use(board, site_url="https://new.example")
    assert carol.now()["profile"] == "https://new.example/member.php?action=profile&uid=1234"
    use(board, site_url=URL, url=board.url.replace("/bbs", "/down"))
    assert carol.now()["posts"] == 128
    use(board)
    figures = {name: value for name, value in EXPECTED[MyBB].items() if name != "profile"}
    assert carol.now() == figures | {"picture": NO_AVATAR}
    configure(forum=None)
    assert carol.now() == {"name": "carol", "id": "1234", "picture": NO_AVATAR}


def test_each_scope_gives_its_own_part(app, alice, carol):
    def names(browser, scope):
        return set(learnt(id_claims(browser, app, scope=f"openid {scope}")))

    assert names(carol.browser, "profile") == {"name", "picture", "profile"}
    assert names(carol.browser, "forum") == {
        "id",
        "level",
        "posts",
        "credits",
        "joined_at",
        "muted",
    }
    assert names(alice, "profile forum") == {"name", "picture"}


def test_an_uploaded_avatar_wins_until_it_is_removed(carol):
    submit(carol.browser.get("/account").forms["profile"], 303, avatar_file=picture())
    assert carol.now()["picture"].startswith(f"{ISSUER}/images/")
    submit(carol.browser.get("/account").forms["profile"], 303, remove_avatar=True)
    assert carol.now() == EXPECTED[MyBB]


@on(Flarum)
def test_mastodon_apps_get_the_same(app, carol):
    account = app.http.get("/api/v1/accounts/verify_credentials", headers=bearer(carol.token)).json
    told = [account[name] for name in ("username", "display_name", "avatar", "url")]
    assert told == ["carol", "卡罗尔", f"{URL}/assets/avatars/Ab3.png", f"{URL}/u/carol"]


@on(Hustoj)
def test_pages_show_it_and_never_put_a_display_name_first(site, board, admin, app, carol):
    board.update(carol.uid, nick="&lt;b&gt;admin")
    expected = carol.now()
    theirs = f"/admin/users/{site.account_of(carol.uid).id}"
    for page in carol.browser.get("/account"), admin.get(theirs):
        card = page.html.find(id="at-the-forum")
        facts = {dt.text: dt.find_next("dd").text.split() for dt in card("dt")}
        assert (facts["Display name"], facts["Level"][0]) == (["<b>admin"], "57")
        assert "Posts" not in facts
        assert (card.a["href"], card.img["src"]) == (expected["profile"], expected["picture"])
        assert (card.a["rel"], card.img["referrerpolicy"]) == (["noreferrer"], "no-referrer")

    consent = carol.browser.visit(app.authorize_url(scope="forum", prompt="consent"))
    identity = consent.html.find(class_="identity")
    assert (identity.strong.text, identity.bdi.text) == ("carol", "<b>admin")
    assert "See your forum ID, level, post count, credits, join date" in text_of(consent)


def test_only_a_site_on_plain_http_loads_avatars_over_it(site_with):
    def sources(issuer):
        headers = site_with(issuer=issuer).http.get(f"{issuer}/login").headers
        return headers["Content-Security-Policy"].partition("img-src ")[2].partition(";")[0]

    assert sources("http://localhost") == "'self' https: http:"
    assert sources("https://id.example") == "'self' https:"


@on(Flarum)
def test_it_is_exported_and_deleted_with_the_account(site, carol):
    exported = json.loads(submit(carol.browser.get("/account/export").forms["export"]).body)
    account = exported["account"]
    assert (account["source_name"], account["source_profile_url"]) == ("卡罗尔", f"{URL}/u/carol")
    assert account["standing"] == {"posts": 128, "joined_at": JOINED}
    submit(carol.browser.get("/account/delete").forms["delete"], 303, username="carol")
    site.recheck()
    assert site.rows(select(User).where(User.standing.is_not(None))) == []


@on(Discuz)
def test_discuz_avatars_are_where_its_ucenter_is(board, carol):
    def cache(ucenter, avatars):
        pairs = {"bbname": "论坛", "ucenterurl": ucenter, "avatarurl": avatars}.items()
        texts = "".join(f's:{len(text.encode())}:"{text}";' for pair in pairs for text in pair)
        board.run("REPLACE INTO pre_common_syscache VALUES ('setting', %s)", f"a:3:{{{texts}}}")

    cache("https://uc.example", "https://uc.example/data/avatar")
    assert carol.now()["picture"] == "https://uc.example/avatar.php?uid=1234&size=middle&ts=1"
    cache(".", "./data/avatar")
    assert carol.now()["picture"] == NO_AVATAR
    board.update(carol.uid, "common_member", avatarstatus=1)
    assert carol.now()["picture"] == f"{URL}/data/avatar/000/00/12/34_avatar_middle.jpg"


@on(Discuz)
def test_discuz_mutes_by_group_until_the_term_is_over(board, carol):
    def standing(**member):
        board.update(carol.uid, "common_member", **member)
        return [carol.now()[name] for name in ("muted", "level")]

    board.insert("common_usergroup_field", groupid=9, allowpost=0, allowreply=0)
    board.insert("common_usergroup", groupid=9, allowvisit=1)
    board.run("UPDATE pre_common_usergroup SET type = 'member', creditslower = 50 WHERE stars = 3")
    terms = f'a:1:{{s:4:"main";a:1:{{s:4:"time";i:{PAST};}}}}'
    board.insert("common_member_field_forum", uid=carol.uid, groupterms=terms)
    assert standing(groupid=9) == [True, 0]
    assert standing(groupid=4, groupexpiry=FUTURE, credits=49) == [True, 0]
    assert standing(groupexpiry=PAST) == [False, 3]


@on(Discuz)
def test_discuz_archived_members_keep_their_figures(board, carol):
    for table in ("pre_common_member", "pre_common_member_count"):
        board.run(f"CREATE TABLE {table}_archive SELECT * FROM {table}")
        board.run(f"DELETE FROM {table}")
    assert carol.now() == EXPECTED[Discuz]


@on(Discuz)
def test_ucenter_alone_has_an_avatar_and_a_date(board, use, carol):
    for site_url in URL, f"{URL}/uc_server":
        use(board, kind="ucenter", prefix="pre_ucenter_", site_url=site_url)
        assert carol.now() == USUAL | {"picture": EXPECTED[Discuz]["picture"]}


@on(PhpBB)
def test_phpbb_avatars_of_each_type_while_it_is_on(board, carol):
    board.insert("config", config_name="avatar_gallery_path", config_value="gallery")
    digest = hashlib.sha256(b"c@example.com").hexdigest()
    for driver, stored_type, stored, url in [
        ("local", "3", "猫 s/a.gif", f"{URL}/gallery/%E7%8C%AB%20s/a.gif"),
        ("remote", "", "https://i.example/?a=1&amp;b=2", "https://i.example/?a=1&b=2"),
        ("gravatar", "", "C@example.com", f"https://gravatar.com/avatar/{digest}"),
    ]:
        stored_type = stored_type or f"avatar.driver.{driver}"
        board.update(carol.uid, user_avatar_type=stored_type, user_avatar=stored)
        assert carol.now()["picture"] == NO_AVATAR
        board.insert("config", config_name=f"allow_avatar_{driver}", config_value="1")
        assert carol.now()["picture"] == url


def test_mybb_stars_suspensions_and_remote_avatars(board, carol):
    board.run("UPDATE mybb_usergroups SET stars = 7 WHERE gid = 4")
    board.update(carol.uid, displaygroup=4, suspendposting=1, suspensiontime=PAST)
    board.update(carol.uid, avatar="https://i.example/a.png")
    assert carol.now() == EXPECTED[MyBB] | {"level": 7, "picture": "https://i.example/a.png"}
    board.insert("settings", name="allowremoteavatars", value="0")
    board.run("UPDATE mybb_usergroups SET canpostthreads = 0, canpostreplys = 0 WHERE gid = 2")
    assert carol.now() == EXPECTED[MyBB] | {"level": 7, "picture": NO_AVATAR, "muted": True}


@on(Flarum)
def test_flarum_follows_its_settings_for_names_and_links(board, carol):
    board.run("UPDATE settings SET value = 'username'")
    board.insert("settings", key=r"slug_driver_Flarum\User\User", value="id")
    assert carol.now() == EXPECTED[Flarum] | {"name": "carol", "profile": f"{URL}/u/1234"}


@on(XenForo)
def test_xenforo_follows_its_ladders_field_and_gravatar(board, carol):
    board.insert("option", option_id="userTitleLadderField", option_value="message_count")
    board.update(carol.uid, gravatar="Member1234@example.com")
    gravatar = f"https://secure.gravatar.com/avatar/{EMAIL_MD5}"
    assert carol.now() == EXPECTED[XenForo] | {"level": 4, "picture": gravatar}


@on(Hustoj)
def test_a_qq_avatar_goes_only_to_apps_that_may_know_the_email(board, app, carol):
    board.set_email(carol.uid, "10001@qq.com")
    assert carol.now()["picture"] == "https://q1.qlogo.cn/g?b=qq&nk=10001&s=5"
    assert id_claims(carol.browser, app, scope="openid profile")["picture"] == NO_AVATAR


@on(Hustoj)
def test_an_id_is_quoted_in_its_link(site, board, use):
    use(board, site_url=URL).add(1, "张&三#")
    site.member("张&三#")
    link = f"{URL}/userinfo.php?user=%E5%BC%A0%26%E4%B8%89%23"
    assert site.account_of("张&三#").source_profile_url == link


# A column of a custom query, its value, and what an app learns. None is nothing.
ODD_VALUES = [
    *[("level", value, 3) for value in (3, " 3 ", "+3", 3.0, b"3")],
    *[("level", value, None) for value in (None, "", "VIP", "٣", 2**62, 1e300, "9" * 5000)],
    ("posts", 0, 0),
    ("posts", -1, None),
    ("credits", "-12.50", -12),
    *[("joined", value, JOINED) for value in (JOINED, "2017-07-14T10:40:00+08:00")],
    ("joined", "2017-07-14", JOINED - 9600),
    *[("joined", value, None) for value in (0, -5, JOINED * 1000, "0000-00-00", "0001-01-01", "x")],
    *[("muted", value, True) for value in (1, "Y")],
    *[("muted", value, False) for value in (0, "N")],
    ("muted", None, None),
    ("display_name", " 卡罗尔\n", "卡罗尔"),
    ("display_name", "a\u202eb\0", "a\ufffdb\ufffd"),
    ("display_name", "x" * 5000, "x" * 120),
    *[("display_name", value, "carol") for value in (None, " ", "\u200b\u3164")],
    ("profile_url", "u/卡 1", f"{URL}/u/%E5%8D%A1%201"),
    ("profile_url", "/u/1", "http://bbs.example/u/1"),
    ("profile_url", "//cdn.example/a", "http://cdn.example/a"),
    ("profile_url", 'https://a.example/"><b>', "https://a.example/%22%3E%3Cb%3E"),
    *[
        ("profile_url", value, None)
        for value in (" JavaScript:alert(1)", "java\tscript:x", "data:text/html,x", "http://[")
    ],
    *[("profile_url", value, None) for value in ("https://me:pw@a.example/", "u/" * 1000, "")],
    ("avatar_url", "javascript:alert(1)", NO_AVATAR),
    ("avatar_url", "a.png", f"{URL}/a.png"),
]
CLAIMS = {
    "joined": "joined_at",
    "display_name": "name",
    "profile_url": "profile",
    "avatar_url": "picture",
}


def test_a_custom_querys_odd_values_are_mended_or_left_out(site, configure, app, tmp_path):
    def query(column, site_url=URL):
        stored = hashlib.md5(PASSWORD.encode()).hexdigest()
        member = f"1 AS id, 'carol' AS username, NULL AS email, '{stored}' AS password"
        sql, url = f"SELECT {member}, value AS {column} FROM odd", f"sqlite:///{tmp_path}/forum.db"
        given = {"query": sql, "url": url, "site_url": site_url}
        configure(forum={"kind": "custom", "hash_scheme": "md5", **given})

    with closing(sqlite3.connect(tmp_path / "forum.db", isolation_level=None)) as forum:
        forum.execute("CREATE TABLE odd AS SELECT NULL AS value")
        query("level")
        carol = site.member("carol")
        token = carol.tokens_for(app, scope="profile forum")["access_token"]
        for column, value, expected in ODD_VALUES:
            forum.execute("UPDATE odd SET value = ?", [value])
            query(column)
            site.recheck()
            told = learnt(app.userinfo(token).json).get(CLAIMS.get(column, column))
            assert (told, type(told)) == (expected, type(expected)), (column, value)
            carol.get("/account", status=200)

        query("avatar_url", site_url="")
        site.recheck()
        assert app.userinfo(token).json["picture"] == NO_AVATAR
