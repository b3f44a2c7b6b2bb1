"""What finds an identity."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from sqlalchemy import select

from models import User
from tests.support.site import text_of
from tests.support.stand_in import running
from tests.upstreams.identities.steps import (
    bind,
    choose,
    come_back,
    holders,
    lets_in,
    name_of,
    newcomer,
)
from tests.upstreams.providers.stand_ins import GitHub, WeChat
from tests.upstreams.providers.stand_ins.wechat import IN_WECHAT


@pytest.fixture
def wechat(configure):
    """Its two apps do not yet share a unionid."""
    with running(WeChat()) as wechat:
        wechat.are_bound = False
        # The stand-in's own visitor is not WeChat's browser.
        wechat.inside = lambda request: wechat.consent_page(request.query, {})
        configure(upstreams=[wechat.settings()])
        yield wechat


def inside(browser):
    browser.extra_environ["HTTP_USER_AGENT"] = IN_WECHAT
    return browser


def from_inside(site, wechat):
    come_back(browser := inside(site.browser()), wechat)
    return name_of(browser)


def test_a_new_key_is_kept_and_opens_the_other_door(site, wechat):
    newcomer(site, wechat, "ming")
    assert from_inside(site, wechat) is None
    wechat.are_bound = True

    assert lets_in(site, wechat) == "ming"

    assert from_inside(site, wechat) == "ming"
    wechat.are_bound = False
    assert from_inside(site, wechat) == "ming"


@pytest.mark.slow
def test_two_that_turn_out_to_be_one_person_are_merged(site, wechat, alice):
    bind(alice, wechat)
    bind(inside(alice), wechat)
    assert holders(site) == ["alice", "alice"]
    wechat.are_bound = True

    assert (lets_in(site, wechat), from_inside(site, wechat)) == ("alice", "alice")

    assert holders(site) == ["alice"]
    wechat.are_bound = False
    assert (lets_in(site, wechat), from_inside(site, wechat)) == ("alice", "alice")


@pytest.mark.slow
def test_keys_of_two_accounts_each_lead_where_they_did(site, wechat, alice):
    newcomer(site, wechat, "ming")
    bind(inside(alice), wechat)
    wechat.are_bound = True

    for _twice in range(2):
        assert (lets_in(site, wechat), from_inside(site, wechat)) == ("ming", "alice")


@pytest.mark.slow
def test_an_id_that_points_elsewhere_lets_nobody_into_old_accounts(site, github, configure):
    browser = newcomer(site, github)
    with running(GitHub()) as other:
        configure(upstreams=[other.settings()])

        assert lets_in(site, other) is None
        assert "No longer offered" in text_of(browser.get("/account/security"))

    configure(upstreams=[github.settings()])
    assert lets_in(site, github) == "octocat"


@pytest.mark.slow
def test_a_race_ends_in_one_account(site, github):
    browsers = [site.browser() for _ in range(4)]
    pages, start = [come_back(browser, github) for browser in browsers], Barrier(len(browsers))

    def create(number):
        start.wait()
        return choose(browsers[number], pages[number], "create", new_username=f"racer{number}")

    with ThreadPoolExecutor(len(browsers)) as pool:
        statuses = [page.status_int for page in pool.map(create, range(len(browsers)))]

    assert sorted(statuses) == [200, 400, 400, 400]
    assert site.rows(select(User.username)) == holders(site) == [lets_in(site, github)]
