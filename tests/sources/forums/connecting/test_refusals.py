"""What the page refuses, and what it keeps secret."""

import socket
import sqlite3
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import timedelta

import pytest
from itsdangerous import URLSafeTimedSerializer
from sqlalchemy import select, update

from core import clock
from core.storage import database
from core.storage.database import db
from models import AuditEvent, SignIn, User
from services.sources.forums import bridge, connecting, connection
from services.sources.forums.connecting import trying
from services.sources.forums.connection import ForumError
from tests.sources.forums.boards import PhpBB
from tests.sources.forums.connecting.conftest import PAGE, Owner, names
from tests.support.every_form import everything_stored
from tests.support.live import free_port, wait_for
from tests.support.mariadb import READER_PASSWORD
from tests.support.site import field_error, submit, text_of

POSTS = [PAGE, f"{PAGE}/database", f"{PAGE}/reader", f"{PAGE}/disconnect"]


@pytest.fixture
def connected(owner, board, saved):
    owner.connect()
    return saved()


def go_stale(site):
    site.execute(update(SignIn).values(created_at=clock.now() - timedelta(minutes=11)))


def sign_in_again(owner, reply):
    assert reply.location.startswith("/login?")
    return owner.browser.follow_here(owner.browser.sign_in("root", page=reply.follow()))


def test_bad_fields_are_marked_and_the_working_set_up_stays(
    site, owner, connected, saved, tmp_path
):
    for field, value in [
        ("host", ""),
        ("host", f"{tmp_path}/socket"),
        ("host", f"127.0.0.1/bbs?unix_socket={tmp_path}/socket&x="),
        ("host", "reader@127.0.0.1"),
        ("port", "65536"),
        ("port", "１２"),
        ("database", "bbs?local_infile=1"),
        ("database", f"../{tmp_path.name}"),
        ("database", "typo"),
        ("user", "a\0b"),
        ("password", "x" * 257),
        ("password", "wrong"),
    ]:
        page = owner.enter(**{field: value})
        assert (page.status_int, bool(field_error(page, field))) == (400, True), value
        assert page.forms["database"][field].value == ("" if field == "password" else value)
    assert (saved(), site.attempt("carol")) == (connected, 303)


def test_bad_settings_are_marked_and_nothing_typed_is_lost(owner, connected, saved):
    for field, value in [
        ("site_url", "javascript:alert(1)"),
        ("site_url", "https://bbs.example/?mod=index"),
        ("name", "x" * 61),
        ("recheck_seconds", "4"),
        ("recheck_seconds", ""),
        ("banned_groups", ["4"]),
    ]:
        page = owner.save(status=400, **{"name": "Tea", "admin_groups": ["4"], field: value})
        assert field_error(page, field), value
        assert page.forms["forum"]["name"].value == (value if field == "name" else "Tea")
        assert page.html.select_one("[name=admin_groups][checked]")["value"] == "4"
    assert saved() == connected


def test_what_only_the_config_file_may_set_is_ignored(owner, connected, saved, tmp_path):
    fields = dict(owner.browser.get(PAGE).forms["forum"].submit_fields())
    smuggled = {"kind": "custom", "query": "SELECT 1", "url": f"sqlite:///{tmp_path}/bbs.db"}

    owner.browser.post(PAGE, fields | smuggled | {"hash_scheme": "md5", "prefix": "x"}, status=303)

    assert saved() == connected


def test_the_rarer_settings_are_saved(owner, connected, saved):
    owner.save(trust_emails=True, recheck_seconds="30")
    assert (saved().trust_emails, saved().recheck_seconds) == (True, 30)


def test_the_password_is_nowhere_in_clear(site, owner, board, caplog):
    pages = [failed := owner.enter(database="typo")]
    pages.append(review := owner.send(failed, "database", database="bbs"))
    waiting = [site.redis.dump(key) for key in site.redis.keys("*forum-draft*")]
    owner.save(review)
    pages += [owner.browser.get(url) for url in (PAGE, f"{PAGE}/database", "/admin/audit")]

    assert (len(waiting), site.redis.keys("*forum-draft*")) == (1, [])
    everything = [waiting, everything_stored(site), caplog.text, [page.text for page in pages]]
    assert READER_PASSWORD not in repr(everything)
    [event] = site.rows(select(AuditEvent).filter_by(action="forum.saved"))
    assert event.details["database"] == f"reader@127.0.0.1:{owner.mariadb.port}/bbs"


@pytest.mark.parametrize("field", ["host", "port", "user"])
def test_a_kept_password_goes_to_its_own_server_alone(owner, connected, field):
    other = {"host": "localhost", "port": str(free_port()), "user": "another"}[field]

    page = owner.enter(password="", **{field: other})

    assert "never sent to another" in field_error(page, "password")
    assert "never sent" in field_error(owner.send(page, "database"), "password")
    assert names(owner.enter(page, password="")) == ["carol"]


def test_a_wrong_password_does_not_displace_the_saved_one(owner, connected):
    assert names(owner.send(owner.enter(password="wrong"), "database")) == ["carol"]


def test_a_set_up_in_progress_is_its_admins_alone(site, owner, board):
    address = owner.enter().request.path_qs

    page = site.person("second", "admin").visit(address)

    assert "has expired" in text_of(page)
    assert not names(page)


def test_every_change_needs_a_fresh_sign_in(site, owner, connected, saved):
    go_stale(site)
    for url in POSTS:
        assert "fresh=1" in owner.browser.post_form(url, 303).location
        assert "fresh=1" in owner.browser.get(url, status=303).location
    assert saved() == connected


def test_a_late_form_waits_for_the_sign_in_but_a_pasted_file_does_not(site, owner, board, saved):
    start, review = owner.browser.get(PAGE), owner.enter()
    go_stale(site)
    page = sign_in_again(owner, submit(start.forms["paste"], config_file="$dbpasswd = 'pasted';"))
    assert "Nothing was changed yet" in text_of(page)
    assert page.forms["paste"]["config_file"].value == ""

    review = owner.browser.get(review.request.path_qs)
    go_stale(site)
    page = sign_in_again(owner, owner.save(review, name="Tea", admin_groups=["2", "4"]))
    owner.save(page)
    assert (saved().name, saved().admin_groups) == ("Tea", ["2", "4"])


def test_a_late_paste_is_in_no_cookie(site, owner, board):
    start = owner.browser.get(PAGE)
    go_stale(site)

    submit(start.forms["paste"], 303, config_file="$dbpasswd = 'pasted';")

    [kept] = [value for name, value in owner.browser.cookies.items() if "unsaved" in name]
    assert list(URLSafeTimedSerializer("").loads_unsafe(kept)[1]) == ["form_id"]


def test_the_config_file_wins(site, owner, board, connected, configure, saved):
    earlier = owner.browser.get(PAGE)
    configure(forum={"kind": "mybb", "url": board.url, "prefix": "wrong_"})
    stored = everything_stored(site)

    page = owner.browser.get(PAGE)

    assert "set in the config file" in text_of(page)
    assert 'Set forum.prefix = "mybb_"' in text_of(page)
    assert not page.html.select("main form")
    owner.save(earlier, 409)
    for url in POSTS:
        owner.browser.post_form(url, 409)
    assert everything_stored(site) == stored


def test_the_page_shows_a_custom_forum_of_the_config_file(admin, configure, tmp_path):
    with closing(sqlite3.connect(file := tmp_path / "bbs.db")) as forum:
        forum.execute("CREATE TABLE m AS SELECT 1 id, '张三' username, '' email, 'x' password")
    custom = {"kind": "custom", "query": "SELECT * FROM m", "hash_scheme": "md5"}
    configure(forum=custom | {"url": f"sqlite:///{file}"})

    page = admin.get(PAGE)

    assert (names(page), "Check forum.hash_scheme" in text_of(page)) == (["张三"], True)


def test_the_second_of_two_admins_is_told(site, owner, connected, saved):
    other = Owner(site.person("second", "admin"), owner.mariadb)
    pages = [other.browser.get(PAGE), other.enter()]
    leaving = other.browser.get(f"{PAGE}/disconnect")
    owner.save(name="First")

    refused = [other.save(page, 400, name="Second") for page in pages]

    for page in *refused, submit(leaving.forms["confirm"], 400):
        assert "changed elsewhere" in text_of(page)
    assert saved().name == "First"
    other.save(refused[0])
    assert saved().name == "Second"


def test_of_two_saves_at_once_one_wins(site, owner, connected, saved, monkeypatch):
    owners = {"First": owner, "Second": Owner(site.person("second", "admin"), owner.mariadb)}
    both_have_looked = threading.Barrier(2, timeout=30)

    def lock_rows(*conditions):
        both_have_looked.wait()
        database.lock_rows(*conditions)

    monkeypatch.setattr(connecting, "lock_rows", lock_rows)
    with ThreadPoolExecutor(2) as pool:
        replies = pool.map(lambda name: owners[name].save(status="*", name=name), owners)
        by_status = {reply.status_int: name for reply, name in zip(replies, owners, strict=True)}

    assert (by_status.keys(), saved().name) == ({303, 400}, by_status[303])


def test_a_new_address_turns_the_bridge_off_only_knowingly(site, owner, board):
    owner.connect(site_url="https://bbs.example")
    owner.browser.post_form(f"{PAGE}/bridge", 200, action="download")
    with site.context():
        bridge.turn_on(db.session.scalar(select(User)))
    owner.browser.post_form(f"{PAGE}/bridge", 303, action="passwords_off")
    assert owner.save(name="Tea").location == PAGE

    page = owner.save(status=400, site_url="https://new.example")

    assert "members cannot sign in until then" in text_of(page)
    assert owner.save(page, accepted=["bridge"]).location == f"{PAGE}/bridge"


def test_disconnecting_forgets_the_bridge(site, owner, board):
    owner.connect(site_url="https://bbs.example")
    owner.browser.post_form(f"{PAGE}/bridge", 200, action="download")
    with site.context():
        bridge.turn_on(db.session.scalar(select(User)))
    owner.browser.post_form(f"{PAGE}/bridge", 303, action="passwords_off")

    submit(owner.browser.get(f"{PAGE}/disconnect").forms["confirm"], 303)
    owner.connect(site_url="https://bbs.example")

    assert site.attempt("carol") == 303
    assert "/login/forum" not in site.browser().get("/login")


def test_a_page_for_the_forum_before_is_not_saved_onto_the_next(owner, mariadb, connected, saved):
    left_open = owner.browser.get(PAGE)
    PhpBB(mariadb).add(1, "dora")
    page = owner.enter()
    owner.save(page, name="Next")

    page = owner.save(left_open, name="Before").follow()

    assert "another forum since you opened" in text_of(page)
    assert page.forms["forum"]["name"].value == saved().name == "Next"


def test_each_button_may_be_clicked_twice(site, owner, board):
    owner.browser.clicks_twice = True
    owner.connect()
    submit(owner.browser.get(f"{PAGE}/disconnect").forms["confirm"], 303)
    assert [it for it in site.audited() if "forum" in it] == ["forum.saved", "forum.removed"]


def test_tries_are_limited(site, owner, board):
    with site.context():
        counter = trying.TRIES.on(site.rows(select(SignIn.user_id))[0])
        counter.add(counter.allowance - 1)
    page = owner.enter(password="wrong")

    page = owner.enter(page)

    assert (page.status_int, page.forms["database"]["database"].value) == (429, "bbs")


@pytest.mark.parametrize("greeting", [b"", b"HTTP/1.1 400 Bad\r\n\r\n", b"\1\0\0\0\n"])
def test_a_server_that_hangs_or_is_no_database_is_reported(owner, monkeypatch, greeting):
    monkeypatch.setattr(connection, "QUERY_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)

        def greet():
            with server.accept()[0] as caller:
                caller.sendall(greeting)
                caller.recv(1)

        (thread := threading.Thread(target=greet)).start()
        page = owner.enter(port=str(server.getsockname()[1]))
        thread.join()

    assert "Cannot connect" in field_error(page, "host")


def test_slow_queries_share_one_limit(owner, board, monkeypatch):
    monkeypatch.setattr(connection, "TRIAL_SECONDS", -1)
    assert "timed out" in field_error(owner.enter(), "host")


def test_a_forum_that_is_down_keeps_its_settings_and_can_be_left(owner, board, saved):
    owner.connect(admin_groups=["4"])
    board.run("DROP DATABASE bbs")

    page = owner.save(status=400, name="Tea")

    assert "There is no database bbs" in text_of(page)
    assert page.html.select_one("[name=admin_groups][checked]")["value"] == "4"
    assert (saved().name, saved().admin_groups) == ("", ["4"])
    submit(owner.browser.get(f"{PAGE}/disconnect").forms["confirm"], 303)
    assert saved() is None


def test_our_sessions_cannot_write_whatever_the_rights(mariadb, board, new_user):
    user = new_user("ALL ON bbs.*", password="s3cret")["user"]
    url = mariadb.url(user, "s3cret", "bbs").replace("mysql", "mysql+pymysql")
    for connect in connection.connect, connection.connect_once:
        with pytest.raises(ForumError, match="1792"), connect(url) as link:
            link.exec_driver_sql("DELETE FROM mybb_users")


def test_connections_do_not_pile_up(site, owner, mariadb, board, new_user):
    users = [new_user("SELECT ON bbs.*") for _ in range(3)]
    for user in users:
        owner.save(owner.enter(**user))
        assert site.attempt("carol") == 303

    def still_open():
        callers = [row[1] for row in mariadb.run("SHOW PROCESSLIST")]
        return [callers.count(user["user"]) for user in users]

    wait_for(lambda: still_open() == [0, 0, 1], "earlier connections to close", 10)
