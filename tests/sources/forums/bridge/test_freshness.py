"""A session that the bridge only found is not a new sign-in."""

import time

import pytest

from tests.sources.forums.boards import Discuz, Hustoj, PhpBB
from tests.sources.forums.bridge.conftest import every_kind
from tests.support.oidc import id_claims, verified
from tests.support.site import query_of, text_of
from tests.upstreams.identities.steps import choose, come_back, lets_in

pytestmark = pytest.mark.slow

DEMANDS = [{"prompt": "login"}, {"max_age": 0}, {"max_age": 3600}, {"max_age": 10**17}]
UNCONFIRMED = "could not confirm that you have just signed in"


def test_a_found_session_meets_no_demand_then_or_later(forum, confidential_app):
    app, browser = confidential_app, forum.member().here

    tokens = browser.tokens_for(app, scope="openid")

    for issued in (tokens, app.refresh(tokens["refresh_token"]).json):
        assert "auth_time" not in verified(app, issued["id_token"])
    for demand in DEMANDS:
        assert browser.visit(app.authorize_url(**demand)).request.path == "/login"
    silent = browser.visit(app.authorize_url(scope="openid", prompt="none", max_age=3600))
    assert query_of(silent.location)["error"] == "login_required"
    assert "fresh=1" in browser.get("/account/export").location


def test_nor_does_one_that_was_found_after_the_request_began(forum, public_app):
    visitor = forum.visitor(forum.carol)
    waiting = [visitor.here.visit(public_app.authorize_url(**demand)) for demand in DEMANDS]

    visitor.cross()

    for page in waiting:
        assert visitor.here.visit(page.request.GET["next"]).request.path == "/login"


@every_kind
def test_a_demand_is_met_on_the_forums_own_page_with_passwords_off(forum, public_app):
    forum.press("passwords_off")
    for demand in ({"prompt": "login"}, {"max_age": 60}):
        visitor, began = forum.visitor(forum.carol), int(time.time())
        login = visitor.here.visit(public_app.authorize_url(scope="openid", **demand))

        consent = visitor.cross_signing_in(login)

        tokens = public_app.redeem(query_of(visitor.here.decide(consent).location)["code"]).json
        assert verified(public_app, tokens["id_token"])["auth_time"] >= began


def test_so_is_ours_before_a_sensitive_change(forum):
    forum.press("passwords_off")
    visitor = forum.member()

    page = visitor.cross_signing_in(visitor.here.visit("/account/export"))

    assert page.request.path == "/account/export"


def test_a_sign_in_at_the_forum_on_the_way_counts_later_too(forum, public_app):
    visitor = forum.visitor()
    visitor.cross_signing_in()

    assert "auth_time" in id_claims(visitor.here, public_app, scope="openid", max_age=60)


@every_kind
def test_skipping_the_sign_out_in_a_private_window_proves_nothing(forum, public_app):
    visitor, private = forum.visitor(forum.carol), forum.visitor()
    url = visitor.leave(visitor.here.visit(public_app.authorize_url(prompt="login")))
    private.fetch(url)

    page = visitor.here.visit(visitor.fetch(f"{url}&step=2"))

    assert UNCONFIRMED in text_of(page)
    assert not visitor.here.is_signed_in
    assert "decision" in visitor.cross_signing_in(page.click("Start again")).forms[0].fields


@pytest.mark.parametrize("forum", [Discuz, PhpBB, Hustoj], indirect=True)
def test_nor_does_its_cookie_where_the_forum_has_a_record(forum, public_app):
    visitor, private = forum.visitor(forum.carol), forum.visitor()
    url = visitor.leave(visitor.here.visit(public_app.authorize_url(prompt="login")))
    private.fetch(url)
    visitor.there.cookies.set("paifang_bridge", private.there.cookies["paifang_bridge"])

    assert UNCONFIRMED in text_of(visitor.here.visit(visitor.fetch(f"{url}&step=2")))


@pytest.mark.parametrize("forum", [Discuz], indirect=True)
@pytest.mark.parametrize(
    ("state", "seconds_ago", "status"),
    [("late_with_captchas", 0, 200), ("late_with_captchas", 60, 303), ("open", 0, 303)],
)
def test_a_discuz_that_drops_its_saltkey_goes_by_the_last_visit(forum, state, seconds_ago, status):
    visitor = forum.visitor()
    visitor.finds_forum(state)
    asked = visitor.fetch(visitor.leave())
    del visitor.there.cookies["saltkey"]

    visitor.here.visit(visitor.sign_in_there(forum.carol, asked, seconds_ago))

    visitor.here.get("/account/export", status=status)


def test_the_note_of_one_trip_is_of_no_use_to_the_next(forum):
    visitor = forum.visitor()
    visitor.cross_signing_in()
    visitor.here.post_form("/logout")

    visitor.cross()

    assert "fresh=1" in visitor.here.get("/account/export").location


@pytest.mark.parametrize("forum", [Hustoj], indirect=True)
def test_a_browser_that_hustoj_remembers_types_no_password(forum):
    visitor = forum.visitor()
    visitor.there.cookies.set("HUSTOJ_check", "remembered")

    visitor.cross_signing_in()

    assert "fresh=1" in visitor.here.get("/account/export").location


def test_and_before_an_identity_is_bound(site, forum, github):
    visitor = forum.visitor(forum.carol)
    login = choose(visitor.here, come_back(visitor.here, github), "bind")

    choose(visitor.here, visitor.cross_signing_in(login), "bind")

    assert lets_in(site, github) == "carol"
