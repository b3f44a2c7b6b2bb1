"""Forum members beside local accounts: who is who, limits, bad text and outages."""

import socket
from types import SimpleNamespace

import pytest
from sqlalchemy import select, update

from core import clock, forum_hashes
from models import AuditEvent, User
from services.sources.forums import asking, connection
from tests.sources.forums.boards import JOINED, Hustoj, MyBB
from tests.support.live import free_port
from tests.support.mariadb import READER_PASSWORD
from tests.support.site import PASSWORD, field_error, submit, text_of

OTHER = "the forum's password"


def sign_up(site, name):
    form = site.browser().get("/signup").forms[0]
    return submit(form, username=name, email="new@example.com", password=PASSWORD)


def test_a_namesake_never_becomes_the_local_account(site, board, public_app):
    local = site.create_account("root", "admin")
    board.add(local.id, "root", OTHER, email="root@example.com")
    for login in ("root", "root@example.com"):
        site.member(login, OTHER).get("/admin/settings", status=403)
        site.member(login, PASSWORD).get("/admin/settings", status=200)
    tokens = site.member("root", OTHER).tokens_for(public_app)
    assert public_app.userinfo(tokens["access_token"]).json["sub"] != local.sub


def test_identity_follows_the_id_through_a_swap_of_names(site, board):
    board.add(1, "carol")
    site.member("carol")
    sub = site.account_of(1).sub
    board.update(1, username="caroline", email="new@example.com")
    board.add(2, "carol", email="member1@example.com")
    site.member("carol"), site.member("caroline")
    assert (site.account_of(1).sub, site.account_of(1).email) == (sub, "new@example.com")
    assert site.account_of(2).sub != sub


def test_another_forums_member_does_not_inherit_the_account(site, mariadb, use):
    use(MyBB(mariadb)).add(1, "carol")
    carol = site.member("carol")
    sub = site.account_of(1).sub
    use(MyBB(mariadb)).add(1, "stranger", OTHER, joined=JOINED + 1)
    site.member("stranger", OTHER)
    assert site.account_of(1).sub != sub
    assert not carol.is_signed_in

    use(MyBB(mariadb)).add(1, "carol")
    site.member("carol")
    assert site.account_of(1).sub == sub


def test_an_edited_day_of_joining_keeps_the_account(site, board):
    board.add(1, "carol")
    carol = site.member("carol")
    board.update(1, regdate=JOINED - 1)
    site.member("carol")
    assert carol.is_signed_in


def test_an_account_disabled_here_stays_out(site, board):
    board.add(1, "carol")
    site.member("carol")
    site.execute(update(User).values(disabled_at=clock.now()))
    assert site.attempt("carol") == 400


def test_a_shared_email_names_nobody_and_a_name_cannot_block_an_email(site, board):
    board.add(1, "one", email="shared@example.com")
    board.add(2, "two", email="shared@example.com")
    board.add(3, "carol", email="carol@example.com")
    board.add(4, "carol@example.com", OTHER)
    assert site.attempt("shared@example.com") == 400
    site.member("carol@example.com")
    assert site.rows(select(User.username)) == ["carol"]
    assert site.attempt("carol@example.com", OTHER) == 303


def test_failures_look_alike_and_each_costs_one_hash(site, board, monkeypatch):
    board.add(1, "carol", OTHER)
    board.ban(board.add(2, "banned", OTHER))
    calls, verify = [], forum_hashes.verify
    monkeypatch.setattr(forum_hashes, "verify", lambda *all: calls.append(1) or verify(*all))
    # The stand-in hash for "nobody" is one that this password matches.
    pages = [site.browser().sign_in(name) for name in ("carol", "banned", "nobody")]
    assert len({(page.status_int, text_of(page)) for page in pages}) == 1
    assert (pages[0].status_int, len(calls)) == (400, 3)


def test_a_loose_collation_gives_no_more_guesses(site, board):
    board.add(1, "carol")
    assert board.run("SELECT uid FROM mybb_users WHERE username = 'cärol '") == ((1,),)
    assert site.attempt("cärol") == site.attempt("member1@exämple.com") == 400
    assert {site.attempt("carol", "wrong") for _ in range(10)} == {400}
    for login in ("carol", "CAROL", "carol  "):
        site.http.post_json(
            "/api/v1/auth/login",
            {"email": login, "password": PASSWORD},
            extra_environ={"REMOTE_ADDR": "192.0.2.1"},
            status=429,
        )


def test_a_known_browser_passes_a_closed_limit_for_its_own_account_only(site, board):
    site.create_account("root", "admin")
    board.add(1, "root", OTHER)
    local, member = site.member("root"), site.member("root", OTHER)
    while site.attempt("root", "wrong") != 429:
        pass
    assert member.sign_in("root", PASSWORD).status_int == 400
    assert local.sign_in("root", OTHER).status_int == 400
    assert member.sign_in("root", OTHER).status_int == local.sign_in("root").status_int == 303


@pytest.mark.parametrize(
    "login", ["' OR 1=1 -- ", "\\", "%", ":login", "{prefix}", "\0", "\ud800", "x" * 50_000, ""]
)
def test_odd_logins_are_only_wrong(site, board, login):
    board.add(1, "carol")
    site.http.post_json("/api/v1/auth/login", {"email": login, "password": PASSWORD}, status=401)


def test_odd_text_at_the_forum_is_tamed(site, board):
    board.run("ALTER TABLE mybb_users MODIFY username mediumblob")
    board.run("ALTER TABLE mybb_usergroups MODIFY title mediumtext")
    board.add(1, b"ro\0ot\xff" + b"x" * 100_000)
    board.run("UPDATE mybb_usergroups SET title = %s", "\n" + "g" * 100_000)
    board.add(2, "carol", email="a\0b@example.com")
    board.update(board.add(3, "unhashed"), password="", salt=None)
    assert site.member("member1@example.com").get("/account")
    assert site.account_of(1).username == "ro\ufffdot\ufffd" + "x" * 114
    assert site.account_of(1).groups == ["\ufffd" + "g" * 63]
    site.member("carol")
    assert site.account_of(2).email is None
    assert site.attempt("unhashed", "") == 400


def test_sign_up_refuses_a_members_name(site, board):
    board.add(1, "carol")
    for name in ("Carol", "ｃａｒｏｌ"):
        assert "not available" in field_error(sign_up(site, name), "username")
    assert sign_up(site, "dave").status_int == 303


def test_an_outage_is_announced_and_local_accounts_work(site, board, use, caplog, monkeypatch):
    monkeypatch.setattr(asking, "REST_SECONDS", 3600)
    site.create_account("root", "admin")
    use(board, url=f"mysql://reader:{READER_PASSWORD}@127.0.0.1:{free_port()}/bbs")
    assert site.attempt("root") == 303
    assert "forum" not in caplog.text

    pages = [site.browser().sign_in(name, "wrong") for name in ("root", "carol")]
    assert {page.status_int for page in pages} == {503}
    assert text_of(pages[0]) == text_of(pages[1])
    assert "The forum's accounts cannot be reached" in text_of(pages[0])
    site.http.post_json("/api/v1/auth/login", {"email": "carol", "password": "x"}, status=503)
    assert sign_up(site, "carol").status_int == 503
    assert caplog.text.count("Cannot read the forum") == 1
    assert READER_PASSWORD not in caplog.text
    # An outage is no chance to guess at local accounts.
    assert [site.attempt("root", "wrong") for _ in range(10)] == [503] * 9 + [429]

    use(board).add(1, "carol")
    assert 0 < site.redis.ttl(asking.RESTING) <= asking.REST_SECONDS
    site.redis.delete(asking.RESTING)
    assert site.attempt("carol") == 303


def test_a_dropped_connection_is_replaced(site, board):
    board.add(1, "carol")
    site.member("carol")
    board.run("KILL USER reader")
    assert site.attempt("carol") == 303


def test_a_forked_process_does_not_share_the_pool(site, board, monkeypatch):
    def connection_id():
        with connection.connect(site.forum.url) as link:
            return link.exec_driver_sql("SELECT CONNECTION_ID()").scalar()

    parents = {connection_id() for _ in range(5)}
    assert len(parents) <= 2
    monkeypatch.setattr(connection, "os", SimpleNamespace(getpid=lambda: 0))
    assert connection_id() not in parents


def test_a_database_that_never_answers_is_given_up_on(site, configure, monkeypatch):
    monkeypatch.setattr(connection, "QUERY_SECONDS", 0.2)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"mysql://reader@127.0.0.1:{silent.getsockname()[1]}/bbs"
        configure(forum={"kind": "mybb", "url": url})
        assert site.attempt("carol") == 503


@pytest.mark.parametrize("board", [Hustoj], indirect=True)
def test_xmoj_members_are_bound_and_outrank_a_manual_binding(site, board, use):
    board.add(1, "Carol")
    site.member("carol")
    assert site.account_of("Carol").xmoj_username is None

    local = site.create_account("dave")
    site.execute(update(User).filter_by(id=local.id).values(xmoj_username="carol"))
    use(board, xmoj=True)
    site.member("carol"), site.member("carol")
    assert site.rows(select(User.xmoj_username).order_by(User.id)) == ["Carol", None]
    events = site.rows(select(AuditEvent).where(AuditEvent.action.contains("xmoj")))
    assert sorted((event.action, event.user_id) for event in events) == [
        ("account.xmoj_bound", site.account_of("Carol").id),
        ("account.xmoj_unbound", local.id),
    ]
