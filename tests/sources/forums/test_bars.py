"""What a member whom the forum keeps out is told, and how they get back in."""

import pytest
from sqlalchemy import update

from core import clock
from models import User
from tests.sources.forums.boards import Discuz, Flarum, Hustoj, MyBB, PhpBB, XenForo
from tests.support.factors import Key
from tests.support.site import PASSWORD, text_of

SITE = "https://bbs.example.com/forum"


def told(site, login="carol", password=PASSWORD):
    page = site.browser().sign_in(login, password)
    assert page.status_int == 400
    return page.html.select_one("[role=alert]").get_text()


@pytest.mark.parametrize(
    ("board", "state", "reason"),
    [
        (Discuz, {"table": "common_member", "groupid": 8}, "not activated"),
        (Discuz, {"table": "common_member", "freeze": 2}, "frozen"),
        (Discuz, {"table": "common_member", "status": -1}, "banned"),
        (Discuz, {"table": "common_member", "groupid": 5, "freeze": 1}, "banned"),
        (PhpBB, {"user_type": 1}, "not activated"),
        (MyBB, {"usergroup": 5}, "not activated"),
        (MyBB, {"usergroup": 7}, "banned"),
        (Flarum, {"is_email_confirmed": 0}, "not activated"),
        (Flarum, {"suspended_until": "2099-01-01"}, "suspended"),
        (XenForo, {"user_state": "moderated"}, "approved"),
        (XenForo, {"user_state": "disabled"}, "disabled"),
        (XenForo, {"security_lock": "reset"}, "frozen"),
        (Hustoj, {"defunct": "Y"}, "disabled"),
        (Hustoj, {"expiry_date": "2020-01-01"}, "expired"),
    ],
    indirect=["board"],
)
def test_only_the_right_password_gets_the_reason(site, board, state, reason):
    board.update(board.add(1, "carol"), **state)
    assert reason in told(site)
    assert told(site, password="wrong") == told(site, "nobody")
    assert "account.created" not in site.audited()


def test_the_reason_comes_with_a_link_to_the_forum(site, board, use):
    board.deactivate(board.add(1, "carol"))
    assert not site.browser().sign_in("carol").html.select("[role=alert] a")

    use(board, site_url=SITE)
    [link] = site.browser().sign_in("carol").html.select("[role=alert] a")
    assert link["href"] == SITE
    body = {"email": "carol", "password": PASSWORD}
    reply = site.http.post_json("/api/v1/auth/login", body, status=401).json
    assert reply["error"] == "account_barred"
    assert "not activated" in reply["error_description"]
    assert reply["error_description"].endswith(SITE)


def test_the_reason_costs_no_tries_and_is_kept_back_past_the_limit(site, board):
    board.deactivate(board.add(1, "carol"))
    assert all("not activated" in told(site) for _ in range(11))
    while site.attempt("carol", "wrong") != 429:
        pass
    page = site.browser().sign_in("carol")
    assert (page.status_int, "activated" in text_of(page)) == (429, False)


def test_a_barred_namesakes_password_counts_as_a_guess(site, board):
    site.create_account("root", "admin")
    board.ban(board.add(1, "root", "a guess"))
    assert [site.attempt("root", "a guess") for _ in range(11)] == [400] * 10 + [429]


def test_a_passkey_gets_the_reason_too(site, board):
    board.add(1, "carol")
    key = Key.of(site.member("carol"))
    board.deactivate(1)
    assert "not activated" in text_of(key.sign_in(site.browser()))


def test_a_ban_that_the_forum_does_not_share_ends_at_the_next_sign_in(site, board):
    board.add(1, "carol")
    site.member("carol")
    site.execute(update(User).values(banned_at=clock.now()))
    key, browser = Key.of(site.member("carol")), site.browser()
    site.execute(update(User).values(banned_at=clock.now()))
    key.sign_in(browser)
    assert browser.is_signed_in


@pytest.mark.parametrize("board", [Discuz], indirect=True)
def test_a_member_of_ucenter_alone_is_sent_to_activate(site, board):
    board.add(1, "carol")
    board.run("DELETE FROM pre_common_member")
    assert "not activated" in told(site)


@pytest.mark.parametrize("board", [Discuz], indirect=True)
def test_a_discuz_group_may_have_to_sign_in_by_email_or_qq(site, board):
    board.add(1, "carol")
    carol = site.member("carol")
    board.insert("common_usergroup_field", groupid=10, forcelogin=2)
    assert "Enter your email" in told(site)
    assert site.attempt("Member1@example.com") == 303
    board.run("UPDATE pre_common_usergroup_field SET forcelogin = 1")
    assert "with QQ" in told(site, "member1@example.com")
    site.recheck()
    assert carol.is_signed_in


def test_mybb_has_a_banned_email_changed_unless_it_may_be_kept(site, board):
    board.add(1, "carol", email="carol@mail.Spam.example")
    board.add(2, "dave", email="axb@example.com")
    carol = site.member("carol")
    board.run("ALTER TABLE mybb_banfilters CONVERT TO CHARSET utf8mb4 COLLATE utf8mb4_unicode_ci")
    for kind, pattern in ((3, "@*spam."), (3, "a_b@"), (2, "*")):
        board.insert("banfilters", type=kind, filter=pattern)
    assert "change it" in told(site)
    site.recheck()
    assert (carol.is_signed_in, site.attempt("dave")) == (True, 303)
    board.insert("settings", name="emailkeep", value="1")
    assert site.attempt("carol") == 303
