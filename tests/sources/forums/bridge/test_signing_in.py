from datetime import timedelta

import pytest
from sqlalchemy import select, update

from core import clock
from models import User
from tests.sources.forums.boards import Discuz, Hustoj, MyBB, PhpBB
from tests.sources.forums.bridge.conftest import every_kind
from tests.sources.forums.bridge.forum import BUTTON
from tests.support.factors import Key, Phone
from tests.support.oidc import id_claims, verified
from tests.support.site import query_of, submit, text_of


def members(site):
    return site.rows(select(User).filter_by(source="forum"))


@every_kind
def test_one_click_reaches_the_app_as_the_account_that_a_password_gives(site, forum, public_app):
    visitor = forum.visitor(forum.carol)

    consent = visitor.cross(visitor.here.visit(public_app.authorize_url(scope="openid")))

    tokens = public_app.redeem(query_of(visitor.here.decide(consent).location)["code"]).json
    claims = verified(public_app, tokens["id_token"])
    assert claims["sub"] == id_claims(site.member("carol"), public_app, scope="openid")["sub"]
    assert claims["amr"] == ["fed"]


@every_kind
def test_a_visitor_signs_in_at_the_forum_also_if_it_is_closed_or_private(forum):
    for state in ("open", "closed", "private"):
        visitor = forum.visitor()
        visitor.finds_forum(state)

        visitor.cross_signing_in()

        # Which only a new sign-in may open.
        visitor.here.get("/account/export", status=200)


@every_kind
def test_a_banned_member_is_told_so_and_loses_their_tokens(forum, public_app):
    token = forum.member().here.tokens_for(public_app)["access_token"]
    forum.board.ban(forum.carol)
    visitor = forum.visitor(forum.carol)

    page = visitor.cross()

    assert page.status_int == 403
    assert page.html.find("a", string="Go to the forum")["href"] == forum.url
    assert not visitor.here.is_signed_in
    assert not public_app.works(token)


@every_kind
def test_a_namesake_at_another_forum_is_not_our_member(site, forum, use, mariadb):
    """The bridge's forum has `bbs`, and ours is a copy in which the ID is someone else's."""
    board, table = forum.board, "common_member" if forum.board.kind == "discuz" else None
    mariadb.run("CREATE OR REPLACE DATABASE other")
    mariadb.run("GRANT SELECT ON other.* TO reader@'127.0.0.1'")
    for (name,) in mariadb.run("SHOW TABLES"):
        mariadb.run(f"CREATE TABLE other.`{name}` SELECT * FROM `{name}`")
    use(board, site_url=forum.url, name="Old Town", url=board.url.replace("/bbs", "/other"))
    board.update(forum.carol, table, **{board.members[4]: "another hash"})

    page = forum.visitor(forum.carol).cross()

    assert page.status_int == 409
    assert "not in the database that this site reads" in text_of(page)
    assert members(site) == []


@pytest.mark.parametrize(
    ("forum", "state"),
    [(Discuz, "owed_a_code"), (Discuz, "owed_a_code_in_the_header"), (MyBB, "owed_a_code")],
    indirect=["forum"],
)
def test_a_second_step_that_the_forum_still_awaits_is_not_skipped(forum, state):
    visitor = forum.visitor(forum.carol)
    visitor.finds_forum(state)
    url = visitor.leave()

    held = visitor.fetch(url)

    assert held.text == "Enter your code" or held.select("iframe")

    visitor.finds_forum("content")
    visitor.here.visit(visitor.fetch(url))
    assert visitor.here.is_signed_in
    # The password was typed an hour ago.
    visitor.here.get("/account/export", status=303)


@pytest.mark.parametrize("forum", [Discuz], indirect=True)
def test_a_gbk_member_of_a_group_that_takes_no_password_comes_in(site, forum, use, mariadb):
    forum.board = Discuz(mariadb, collation="gbk_chinese_ci", charset="gbk")
    use(forum.board, site_url=forum.url, name="Old Town", charset="gbk")
    forum.board.encode = str
    forum.board.add(7, "张三")
    forum.board.insert("common_usergroup_field", groupid=10, forcelogin=1)
    assert "sign in with QQ" in site.browser().sign_in("张三")

    forum.member()

    assert [user.username for user in members(site)] == ["张三"]


@pytest.mark.parametrize("forum", [Hustoj], indirect=True)
def test_hustoj_is_not_started_by_a_request_that_lacks_its_strict_cookie(forum):
    visitor = forum.visitor()

    first = visitor.there.get(visitor.leave(), allow_redirects=False)

    assert (first.status_code, first.headers.get("Set-Cookie")) == (200, None)


@pytest.mark.parametrize("forum", [PhpBB], indirect=True)
def test_the_next_holder_of_an_id_gets_an_account_of_their_own(site, forum):
    first = forum.member()
    [before] = members(site)
    forum.board.remove(7)
    forum.board.add(7, "dave", "another password", joined=1_600_000_000)

    forum.member()

    assert site.account_of(7).sub != before.sub
    assert not first.here.is_signed_in


def test_our_second_factor_applies_and_does_not_make_an_old_session_new(site, forum):
    phone, visitor = Phone.of(site.member("carol")), forum.visitor(forum.carol)

    page = visitor.cross()

    assert not visitor.here.is_signed_in
    submit(page.forms["second-step"], 303, otp=phone.code())
    assert visitor.here.is_signed_in
    visitor.here.get("/account/export", status=303)


def test_a_passkey_still_signs_a_member_in(site, forum):
    key = Key.of(site.member("carol"))
    forum.press("passwords_off")

    assert key.sign_in(site.browser()).status_int == 303


def test_an_account_that_is_disabled_here_stays_out(site, forum):
    forum.member()
    site.execute(update(User).filter_by(source="forum").values(disabled_at=clock.now()))

    assert "has disabled this account" in forum.visitor(forum.carol).cross()


def test_an_outage_of_the_database_leads_to_a_new_start(forum):
    forum.board.run("DROP TABLE mybb_usergroups")
    visitor = forum.visitor(forum.carol)

    page = visitor.cross(visitor.here.get("/login?next=/account"))

    assert page.status_int == 503
    assert page.html.find("a", string="Start again")["href"] == "/login?next=/account"


@pytest.mark.parametrize(("minutes", "is_taken"), [(4, True), (-4, True), (6, False), (-6, False)])
def test_a_reply_is_short_lived_but_allows_for_two_clocks(forum, monkeypatch, minutes, is_taken):
    visitor, now = forum.visitor(forum.carol), clock.now
    reply = visitor.fetch(visitor.leave())
    monkeypatch.setattr(clock, "now", lambda: now() + timedelta(minutes=minutes))

    page = visitor.here.visit(reply)

    assert visitor.here.is_signed_in is is_taken
    assert ("check the clocks" in text_of(page)) is not is_taken


def test_the_button_is_the_one_primary_action(site, forum):
    for path in ("/", "/login"):
        primary = site.browser().get(path).html.select(".primary")

        assert [button.text for button in primary] == [BUTTON]


def test_back_leads_on_without_signing_out_of_the_forum(forum, public_app):
    visitor = forum.visitor(forum.carol)
    login = visitor.here.visit(public_app.authorize_url())
    visitor.cross(login)

    consent = login.click(BUTTON).click("Stay signed in as carol")

    assert "code" in query_of(visitor.here.decide(consent).location)
    for demand in public_app.authorize_url(prompt="login"), "/account/export":
        assert "Stay signed in" not in visitor.here.visit(demand).click(BUTTON)


def test_signing_out_says_that_the_forum_is_still_signed_in(forum, alice):
    def sign_out(browser):
        return browser.get("/logout").forms[0].submit().follow()

    page = sign_out(forum.member().here)

    assert "does not sign you out of Old Town" in text_of(page)
    assert page.html.select_one(".notice a")["href"] == f"{forum.url}/"
    assert "does not sign you out" not in sign_out(alice)


def test_closed_sign_up_leads_to_the_forums(site, forum, admin):
    submit(admin.get("/admin/settings").forms["site"], 303, sign_up="nobody")

    page = site.browser().get("/signup", status=403)

    assert page.html.select_one(".primary")["href"] == f"{forum.url}/member.php?action=register"
