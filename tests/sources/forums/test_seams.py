"""Forum accounts, where they meet second factors, admin rights, teams and the import."""

import hashlib
import sqlite3
from contextlib import closing

import pytest

from services.accounts import first_admin
from services.sources.forums import recheck
from tests.support.factors import Key, Phone, halfway
from tests.support.site import PASSWORD, submit
from tests.support.teams import Team


@pytest.fixture
def forum_settings(tmp_path):
    return {
        "kind": "custom",
        "url": f"sqlite:///{tmp_path}/forum.db",
        "query": "SELECT * FROM members",
        "hash_scheme": "md5",
        "admin_groups": ["staff"],
    }


@pytest.fixture
def change(site, tmp_path, configure, forum_settings):
    """Changes the forum's one member, and has the site read her again."""
    configure(forum=forum_settings)
    with closing(sqlite3.connect(tmp_path / "forum.db", isolation_level=None)) as forum:
        forum.execute("CREATE TABLE members (id, username, email, password, banned, group_names)")
        row = 1, "carol", None, hashlib.md5(PASSWORD.encode()).hexdigest(), 0, "staff"
        forum.execute("INSERT INTO members VALUES (?, ?, ?, ?, ?, ?)", row)

        def change(assignment, *, noticed=True):
            forum.execute(f"UPDATE members SET {assignment}")
            if noticed:
                site.run_job(recheck.JOB)

        yield change


@pytest.fixture
def carol(site, change):
    browser = site.browser()
    assert browser.sign_in("carol").status_int == 303
    return browser


@pytest.mark.parametrize(
    ("assignment", "gets_in"),
    [("email = 'c@example.com'", True), ("banned = 1", False), (f"password = '{'0' * 32}'", False)],
)
def test_the_forum_is_asked_again_at_the_second_step(site, carol, change, assignment, gets_in):
    phone = Phone.of(carol)
    browser, page = halfway(site, "carol")
    change(assignment, noticed=False)

    submit(page.forms["second-step"], otp=phone.code())

    assert browser.is_signed_in is gets_in


def test_a_ban_stops_a_passkey_at_once(site, carol, change):
    key, before, after = Key.of(carol), site.browser(), site.browser()
    key.sign_in(before)
    assert before.is_signed_in
    change("banned = 1", noticed=False)

    key.sign_in(after)

    assert not after.is_signed_in


def test_a_demotion_ends_admin_tokens_and_revives_no_set_up_link(site, change, merchant):
    with site.context():
        link = f"/setup?token={first_admin.issue_token()}"
    carol, app = site.browser(), merchant.register(scopes=["admin:read"])
    carol.sign_in("carol")
    tokens = carol.tokens_for(app)

    change("group_names = ''")

    assert not app.works(tokens["access_token"])
    site.browser().get(link, status=404)


def test_a_banned_owners_invitation_lets_nobody_in(carol, change, alice):
    invitation = Team(carol).invite("owner")

    change("banned = 1")

    alice.get(invitation, status=404)


def test_an_import_is_refused_beside_a_live_forum(instance, forum_settings, tmp_path):
    lines = (f"{name} = {value!r}" for name, value in forum_settings.items())
    instance.configure("\n".join(["[forum]", *lines]))
    (tmp_path / "members.csv").write_text("username,email,password,salt\n")

    result = instance.run("user", "import", tmp_path / "members.csv", "--format=discuz")

    assert result.returncode == 1
    assert "Remove [forum]" in result.stderr
