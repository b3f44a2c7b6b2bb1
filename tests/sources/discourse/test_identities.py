"""A Discourse forum, and identities at other providers."""

import pytest

from tests.sources.discourse.forum import SOURCE_SECRET, opened, reply_to
from tests.sources.discourse.test_provider import request, told
from tests.sources.discourse.test_source import arrive, leave
from tests.support.site import query_of
from tests.upstreams.identities.steps import bind, choose, come_back, holders, later, name_of

pytestmark = pytest.mark.usefixtures("connect")


@pytest.mark.slow
def test_binding_needs_a_new_sign_in_there_and_a_yes_here(site, campus):
    browser = site.browser()
    login = choose(browser, come_back(browser, campus), "bind")

    url = login.click("Continue with Old Town").forms["again"].submit().location

    asked = opened(url, SOURCE_SECRET)
    assert asked["logout"] == "true"
    page = browser.visit(reply_to(browser.get(asked["return_sso_url"]).location))
    assert holders(site) == []
    choose(browser, page, "bind")
    assert holders(site) == ["小明"]


def test_a_provider_does_not_replace_the_forums_word(site, campus):
    bind(arrive(site), campus)

    page = come_back(browser := site.browser(), campus)

    assert name_of(browser) is None
    browser.visit(reply_to(leave(browser, page)))
    assert name_of(browser) == "小明"


@pytest.mark.slow
def test_a_member_renews_a_group_with_the_provider_alone(site, campus, merchant):
    merchant.edit(app := merchant.register(), allowed_groups="students")
    bind(arrive(site), campus)
    with later(days=181):
        browser = arrive(site)
        own, campus.person["user"] = campus.person["user"], "20269999"
        refusal = come_back(browser, campus, browser.visit(app.authorize_url()))
        assert (refusal.status_int, name_of(browser)) == (409, "小明")
        campus.person["user"] = own

        consent = come_back(browser, campus, browser.visit(app.authorize_url()))

        assert "code" in query_of(browser.decide(consent).location)


@pytest.mark.slow
def test_a_forum_that_signs_in_here_is_told_the_group(alice, campus):
    bind(alice, campus)

    assert told(alice.get(request()))["groups"] == "students"


@pytest.mark.slow
def test_anonymizing_a_member_erases_their_identities(site, campus):
    bind(arrive(site), campus)
    assert holders(site) == ["小明"]

    arrive(site, email="anon7@anonymized.invalid")

    assert holders(site) == []
