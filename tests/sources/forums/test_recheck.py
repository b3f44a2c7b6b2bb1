"""What changes at the forum reaches those who are signed in here."""

import pytest
from sqlalchemy import Engine, event, select

from core.storage.database import db
from models import User
from services import sources
from services.errors import Conflict
from services.sources.forums import recheck
from tests.sources.forums.boards import JOINED, Discuz, MyBB
from tests.support.live import free_port, wait_for
from tests.support.mariadb import READER_PASSWORD


@pytest.fixture
def people(site, board):
    return [site.member(f"user{board.add(uid, f'user{uid}')}") for uid in (1, 2, 3, 4)]


def signed_in(people):
    return [person.is_signed_in for person in people]


def test_a_ban_reaches_one_who_has_only_tokens_and_lifting_it_revives_none(site, board, public_app):
    board.add(1, "carol")
    carol = site.member("carol")
    token = carol.tokens_for(public_app)["access_token"]
    carol.post_form("/logout", status=303)
    board.ban(1)
    site.recheck()
    board.update(1, usergroup=2)
    assert site.member("carol").is_signed_in
    assert not public_app.works(token)


def test_a_banned_members_own_sign_in_ends_the_rest(site, board, people):
    board.ban(1)
    assert site.attempt("user1") == 400
    assert signed_in(people) == [False, True, True, True]


def test_name_email_and_groups_follow(site, board, use, public_app):
    use(board, admin_groups=[4]).promote(board.add(1, "carol"))
    carol = site.member("carol")
    token = carol.tokens_for(public_app, scope="openid profile email")["access_token"]
    board.update(1, username="Caroline", email="new@example.com")
    site.recheck()
    claims = public_app.userinfo(token).json
    assert (claims["name"], claims["email"]) == ("Caroline", "new@example.com")

    board.update(1, additionalgroups="")
    site.recheck()
    # An admin's grants may hold admin-only scopes, so they go with the rank.
    assert not public_app.works(token)
    assert site.account_of(1).groups == ["Registered"]
    carol.get("/admin/settings", status=403)


def test_a_new_password_ends_the_older_sign_ins(site, board, people):
    board.set_password(1, "a new password")
    board.set_password(2, "a new password")
    people.append(site.member("user2", "a new password"))
    site.recheck()
    assert signed_in(people) == [False, False, True, True, True]
    assert site.attempt("user1") == 400


def test_a_removed_or_replaced_member_loses_access(site, board, people):
    board.remove(1), board.remove(2)
    board.add(2, "stranger", "another password", joined=JOINED + 1)
    site.recheck()
    assert signed_in(people) == [False, False, True, True]
    assert site.account_of(2).username == "user2"


@pytest.mark.parametrize(
    "accident",
    [
        "DELETE FROM mybb_users",
        "DELETE FROM mybb_users WHERE uid > 1",
        "DROP TABLE mybb_users",
        "UPDATE mybb_users SET username = uid, regdate = 1, password = MD5(uid), usergroup = 7",
    ],
)
def test_a_damaged_or_wrong_table_revokes_nobody(site, board, people, accident, caplog):
    board.run(accident)
    site.recheck()
    assert all(signed_in(people))
    assert site.account_of(4).username == "user4"
    assert "paifang doctor" in caplog.text


@pytest.mark.parametrize("board", [Discuz], indirect=True)
def test_members_left_only_in_ucenter_count_as_missing(site, board, people):
    board.run("DELETE FROM pre_common_member WHERE uid = 1")
    site.recheck()
    board.run("DELETE FROM pre_common_member")
    site.recheck()
    assert signed_in(people) == [False, True, True, True]


def test_an_outage_revokes_nobody(site, board, use, people, caplog):
    use(board, url=f"mysql://reader:{READER_PASSWORD}@127.0.0.1:{free_port()}/bbs")
    site.recheck()
    assert all(signed_in(people))
    assert "Cannot check the forum" in caplog.text


def test_a_batch_costs_the_same_queries_whatever_its_size(site, board, people, monkeypatch):
    def queries():
        seen = []

        def note(*arguments):
            seen.append(arguments[2])

        event.listen(Engine, "before_cursor_execute", note)
        site.recheck()
        event.remove(Engine, "before_cursor_execute", note)
        return len(seen)

    for_four = queries()
    people += [site.member(f"user{board.add(uid, f'user{uid}')}") for uid in (5, 6, 7, 8)]
    assert queries() == for_four
    monkeypatch.setattr(recheck, "BATCH_SIZE", 3)
    board.ban(3), board.ban(8)
    site.recheck()
    assert signed_in(people) == [uid not in (3, 8) for uid in range(1, 9)]


def test_standing_can_be_confirmed_without_a_password(site, board, people):
    site.create_account("local")
    board.ban(1), board.remove(2)
    with site.context():
        users = db.session.scalars(select(User).order_by(User.id)).all()
        assert len(users) == 5
        for user in users[:2]:
            with pytest.raises(Conflict):
                sources.require_good_standing(user)
        for user in users[2:]:
            sources.require_good_standing(user)


@pytest.mark.slow
def test_a_running_server_applies_a_ban_and_the_command_applies_removals(mariadb, instance):
    board = MyBB(mariadb)
    instance.configure(f'[forum]\nkind = "mybb"\nurl = "{board.url}"\nrecheck_seconds = 5')
    with instance.start(workers=2) as server:
        people = [instance.browser() for _ in range(3)]
        for uid, person in enumerate(people, 1):
            board.add(uid, f"user{uid}")
            assert person.sign_in(f"user{uid}").status_int == 303
        board.ban(1)
        wait_for(lambda: not people[0].is_signed_in, "the ban")

        board.remove(2), board.remove(3)
        doctor = instance.run("doctor")
        assert (doctor.returncode, "has 0 of the 2 members" in doctor.stdout) == (1, True)
        assert "--trust-removals" in instance.run("forum", "recheck").stderr
        assert signed_in(people) == [False, True, True]
        assert instance.run("forum", "recheck", "--trust-removals").returncode == 0
        assert not any(signed_in(people))
        assert READER_PASSWORD not in server.log
