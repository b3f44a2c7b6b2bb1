"""A local account, a forum's member and a Discourse member can share a name, an email or an ID."""

import hashlib
import sqlite3
from contextlib import closing
from itertools import permutations

import pytest

from tests.sources.discourse.forum import SOURCE_SECRET, reply_to
from tests.support.site import PASSWORD, bearer, text_of
from tests.support.steps import json_login

EMAIL, HERS = "carol@example.com", "carol's own password"
DISCOURSE = {"source": {"url": "https://talk.example", "secret": SOURCE_SECRET, "name": "Talk"}}


def md5(password):
    return hashlib.md5(password.encode()).hexdigest()


@pytest.fixture
def change(tmp_path, configure):
    """Connects a forum, and changes a column of its one member."""
    path = tmp_path / "forum.db"
    source = {"url": f"sqlite:///{path}", "query": "SELECT * FROM members", "hash_scheme": "md5"}
    configure(forum={"kind": "custom", **source})
    with closing(sqlite3.connect(path, isolation_level=None)) as forum:
        forum.execute("CREATE TABLE members (id, username, email, password)")
        forum.execute("INSERT INTO members VALUES (1, 'member', ?, ?)", (EMAIL, md5(HERS)))
        yield lambda column, value: forum.execute(
            f"UPDATE members SET {column} = ? WHERE id = 1", [value]
        )


def test_a_members_right_sign_ins_are_not_counted(site, change):
    site.create_account("carol")

    for _ in range(12):
        assert json_login(site, 200, EMAIL, HERS)["user"]["username"] == "member"

    for _ in range(9):
        json_login(site, 401, EMAIL, "a wrong guess")
    assert json_login(site, 200, EMAIL, PASSWORD)["user"]["username"] == "carol"


def test_a_member_cannot_test_guesses_as_their_own_password(site, change):
    site.create_account("carol")

    for number in range(3 + 10):
        change("password", md5(f"guess {number}"))
        json_login(site, 200, EMAIL, f"guess {number}")

    change("password", md5(PASSWORD))
    json_login(site, 429, EMAIL, PASSWORD)


def test_nor_can_they_at_another_member_who_is_named_like_their_email(site, change, tmp_path):
    with closing(sqlite3.connect(tmp_path / "forum.db", isolation_level=None)) as forum:
        forum.execute("INSERT INTO members VALUES (2, ?, '', ?)", (EMAIL, md5(PASSWORD)))
    json_login(site, 200, EMAIL, PASSWORD)

    for number in range(3 + 10):
        change("password", md5(f"guess {number}"))
        json_login(site, 200, EMAIL, f"guess {number}")

    json_login(site, 429, EMAIL, PASSWORD)


def test_a_members_typo_does_not_show_a_namesake_their_address(site, change, admin):
    stranger = site.person("carol")
    member = site.browser("203.0.113.9")
    member.sign_in(EMAIL, HERS)

    member.sign_in(EMAIL, "a typo")

    history = text_of(stranger.get("/account/history"))
    assert "Sign-in failed" in history
    assert "203.0.113.9" not in history
    assert "203.0.113.9" in text_of(admin.get("/admin/audit?action=sign_in.failed"))


@pytest.mark.parametrize(
    ("stored", "typed"),
    [
        *permutations(["idn@bücher.example", "idn@xn--bcher-kva.example"]),
        ("idn@xn--strae-oqa.example", "idn@straße.example"),
        ("idn@strasse.example", "idn@straße.example"),
    ],
)
def test_a_member_signs_in_by_either_spelling_of_their_domain(site, change, stored, typed):
    change("email", stored)

    assert json_login(site, 200, typed, HERS)["user"]["email"] == stored


def test_the_forum_id_header_names_one_person(site, configure, change, public_app):
    def forum_ids():
        asked = (site.http.get("/oauth/forward-auth?scope=profile", headers=each) for each in held)
        return [reply.headers["X-Auth-Forum-Id"] for reply in asked]

    member, talker = site.browser(), site.browser()
    member.sign_in("member", HERS)
    held = [bearer(member.tokens_for(public_app)["access_token"])]
    assert forum_ids() == ["1"]

    configure(discourse=DISCOURSE)
    talker.visit(reply_to(talker.get("/login/discourse").location, external_id="1"))
    held.append(bearer(talker.tokens_for(public_app)["access_token"]))
    assert forum_ids() == ["1", "discourse:1"]

    configure(forum=None)
    assert forum_ids() == ["forum:1", "1"]
