"""What pages and mail say to people who have a provider."""

import pytest

from tests.support.site import ISSUER, PASSWORD, submit, text_of
from tests.support.stand_in import running
from tests.support.steps import NEW_PASSWORD
from tests.upstreams.identities.steps import bind, come_back, holders, later, newcomer
from tests.upstreams.providers.stand_ins import WeChat

pytestmark = pytest.mark.slow


def primaries(page):
    return [button.text for button in page.html.select("main .primary")]


def test_the_mail_and_a_new_password_both_point_to_unbinding(site, github, alice, inbox):
    bind(alice, github)
    [message] = inbox.take()
    assert "GitHub. If it is not yours, unbind it" in message.get_content()
    assert f"{ISSUER}/account/security" in message.get_content()

    form = alice.get("/account/password").forms["password"]
    page = alice.follow_here(submit(form, current_password=PASSWORD, password=NEW_PASSWORD))

    assert "GitHub" in page.html.select_one(".notice.warning").text
    assert holders(site) == ["alice"]


def test_someone_whose_provider_is_off_is_sent_to_an_admin(site, github, configure, inbox):
    github.emails = None
    browser = newcomer(site, github)
    assert "your password" not in text_of(browser.get("/account/security"))
    assert "Use that provider's button" in text_of(browser.get("/forgot-password?sent=1"))
    configure(upstreams=[])

    with later(minutes=11):
        page = browser.visit("/account/password")

    assert "Ask an admin for a reset link" in text_of(page)
    assert not page.forms


def test_the_detour_before_binding_names_the_provider_and_the_app(site, github, campus, merchant):
    merchant.edit(app := merchant.register(), allowed_groups="students")
    browser = newcomer(site, github)
    with later(minutes=11):
        login = browser.follow_here(browser.visit(app.authorize_url()).forms["bind-cas"].submit())

        page = come_back(browser, github, login)

    assert "Before you bind Campus" in text_of(login)
    assert all("to continue to Reader" in text_of(each) for each in (login, page))
    assert not page.html.select(".notice")


def test_an_app_for_students_leads_with_their_provider(site, campus, merchant):
    app, browser = merchant.register(), site.browser()
    assert primaries(browser.visit(app.authorize_url())) == ["Sign in"]
    merchant.edit(app, allowed_groups="Students")

    page = browser.visit(app.authorize_url())

    assert primaries(page) == ["Continue with Campus"]
    assert [link.text for link in page.html.select("#providers a")] == ["Continue with GitHub"]


def test_wechat_leads_inside_wechat(site, configure):
    with running(WeChat()) as wechat:
        configure(upstreams=[wechat.settings()])
    browser = site.browser()

    inside = browser.get("/login", headers={"User-Agent": "Mobile MicroMessenger/8.0"})

    assert primaries(inside) == ["Continue with WeChat"]
    assert primaries(browser.get("/login")) == ["Sign in"]
