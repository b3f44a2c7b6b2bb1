from datetime import timedelta

import pytest
from sqlalchemy import select, update

from core import clock
from models import AccountType, SignIn, User
from tests.sources.discourse.forum import PROVIDER_SECRET, SOURCE_SECRET, opened, reply_to
from tests.support.oidc import id_claims
from tests.support.site import query_of, text_of

pytestmark = pytest.mark.usefixtures("connect")


def leave(browser, page=None):
    return (page or browser.get("/login")).click("Continue with Old Town").location


def arrive(site, **changes):
    browser = site.browser()
    browser.visit(reply_to(leave(browser), **changes))
    return browser


def members(site):
    return site.rows(select(User).filter_by(source="discourse").order_by(User.id))


def test_a_member_signs_in_and_goes_on_to_the_app(site, forum, merchant):
    app = merchant.register(scopes=["profile", "email", "groups"])
    browser = site.browser()
    url = leave(browser, browser.visit(app.authorize_url(scope="profile email groups")))
    assert url.startswith(f"{forum.url}/session/sso_provider?")

    code = query_of(browser.decide(browser.visit(reply_to(url))).location)["code"]

    claims = app.userinfo(app.redeem(code).json["access_token"]).json
    assert (claims["preferred_username"], claims["email"]) == ("小明", "ming+bbs@example.com")
    assert (claims["email_verified"], claims["groups"]) == (True, ["trust_level_0", "readers"])
    assert site.rows(select(SignIn.amr).order_by(SignIn.id))[-1] == ["fed"]


def test_identity_follows_the_forums_id_alone(site, admin):
    arrive(site)
    arrive(site, username="renamed", email="new@example.com", groups="")
    arrive(site, external_id="43", username="root", email="root@example.com")

    assert [(u.source_id, u.username, u.groups, u.is_admin) for u in members(site)] == [
        ("42", "renamed", [], False),
        ("43", "root", ["trust_level_0", "readers"], False),
    ]
    assert site.browser().sign_in("root").status_int == 303


def test_the_forum_decides_who_is_an_admin_only_if_configured(site, connect):
    arrive(site, admin="true", groups="admins,staff")
    assert members(site)[0].account_type is AccountType.USER

    connect(source={"sync_admins": True})
    arrive(site, admin="true")
    assert members(site)[0].is_admin

    arrive(site, admin="false")
    assert not members(site)[0].is_admin


def test_a_reply_works_once(site):
    browser = site.browser()
    reply = reply_to(leave(browser))
    browser.get(reply, status=303)
    browser.post_form("/logout")

    assert "has expired" in browser.get(reply, status=400)
    assert not browser.is_signed_in


def test_a_reply_that_reaches_another_browser_is_spent(site):
    sender, other = site.browser(), site.browser()
    leave(other)
    reply = reply_to(leave(sender))

    other.get(reply, status=400)
    sender.get(reply, status=400)
    assert members(site) == []


def test_a_sign_in_that_moved_or_took_too_long_starts_again_with_its_next(site):
    browser = site.browser()
    moved, late = (reply_to(leave(browser, browser.get("/login?next=/account"))) for _ in "12")
    pages = [site.browser().get(moved, status=400)]
    site.redis.flushdb()
    pages.append(browser.get(late, status=400))

    for page in pages:
        assert page.html.find("a", string="Start again")["href"] == "/login?next=/account"


def test_a_second_arrival_just_after_the_first_goes_on(site):
    browser = site.browser()
    reply = reply_to(leave(browser))

    assert browser.get(reply).location == browser.get(reply).location == "/"


def test_two_tabs_each_keep_their_own_next(site):
    browser = site.browser()
    targets = ["/account?a=%26&b=1", "/res/clients.html"]
    urls = [leave(browser, browser.get("/login", {"next": target})) for target in targets]

    for url, target in zip(urls, targets, strict=True):
        assert browser.get(reply_to(url) + "&next=/logout").follow().location == target


def test_next_stays_on_this_site(site):
    browser = site.browser()
    url = browser.get("/login/discourse?next=//elsewhere.example").location

    assert browser.get(reply_to(url)).location == "/"
    browser.get("/login/discourse", status=200)
    site.browser().get("/login/discourse?next=/" + "a" * 2000, status=400)


@pytest.mark.parametrize(
    "changes",
    [
        {"secret": PROVIDER_SECRET},
        {"nonce": "pfn_unknown"},
        {"return_sso_url": "https://another-site.example/"},
        {"external_id": ""},
        {"external_id": "-1"},
        {"external_id": "042"},
        {"username": " "},
        {"username": "a\0"},
    ],
    ids=str,
)
def test_a_bad_reply_signs_nobody_in(site, changes):
    browser = site.browser()

    browser.get(reply_to(leave(browser), **changes), status=400)

    assert members(site) == []


def test_our_own_request_is_not_a_reply(site):
    browser = site.browser()
    query = leave(browser).partition("?")[2]

    browser.get(f"/login/discourse/return?{query}", status=400)
    browser.get(f"/discourse/sso?{query}", status=400)


def test_an_account_that_is_disabled_here_stays_out(site):
    arrive(site)
    site.execute(update(User).values(disabled_at=clock.now()))
    browser = site.browser()

    assert "has disabled this account" in browser.get(reply_to(leave(browser)), status=403)


def test_only_a_sign_in_begun_after_a_ban_lifts_it(site):
    arrive(site)
    browser = site.browser()
    kept = reply_to(leave(browser))
    site.execute(update(User).values(banned_at=clock.now()))

    browser.get(kept, status=400)
    assert arrive(site).is_signed_in


@pytest.mark.parametrize(
    "demand", [{"prompt": "login"}, {"prompt": "select_account"}, {"max_age": 0}], ids=str
)
def test_a_demand_for_a_new_sign_in_goes_by_the_forums_sign_out(site, public_app, demand):
    browser = site.browser()
    page = browser.visit(public_app.authorize_url(**demand)).click("Continue with Old Town")
    assert "You will be signed out of Old Town" in text_of(page)

    sign_out = opened(page.forms["again"].submit().location, SOURCE_SECRET)
    assert sign_out["logout"] == "true"

    consent = browser.visit(reply_to(browser.get(sign_out["return_sso_url"]).location))
    assert "code" in query_of(browser.decide(consent).location)


def test_so_does_a_member_whose_sign_in_is_too_old(site, public_app):
    browser = arrive(site)
    site.execute(update(SignIn).values(created_at=clock.now() - timedelta(hours=1)))

    page = browser.visit(public_app.authorize_url(max_age=60)).click("Continue with Old Town")

    assert "again" in page.forms


def test_the_forums_word_counts_as_a_sign_in(site, public_app):
    browser = site.browser()
    login = browser.visit(public_app.authorize_url(max_age=60))

    browser.visit(reply_to(leave(browser, login)))

    assert "auth_time" in id_claims(browser, public_app, scope="openid", max_age=60)


def test_another_site_cannot_sign_people_out_of_the_forum(site):
    arrive(site).post("/login/discourse", status=400)
    site.browser().get("/login/discourse/again?nonce=pfn_unknown", status=400)


def test_attempts_are_limited(site, configure):
    configure(rate_limit_scale=0.01)
    browser = site.browser()

    statuses = [browser.get("/login/discourse", status="*").status_int for _ in range(4)]

    assert statuses == [302, 302, 302, 429]


def test_the_return_address_follows_the_issuers_path(site_with, forum):
    source = {"url": forum.url, "secret": SOURCE_SECRET}
    site = site_with(issuer="http://localhost/id", discourse={"source": source})
    browser = site.browser()

    reply = reply_to(browser.get("/id/login/discourse?next=/id/account").location)

    assert reply.startswith("http://localhost/id/login/discourse/return?")
    assert browser.get(reply).follow().location == "/id/account"
