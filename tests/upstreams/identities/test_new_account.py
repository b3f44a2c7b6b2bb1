"""The name and the address of an account that is made through a provider, with no rule on."""

import pytest

from tests.accounts.sign_up.steps import newcomers
from tests.support.site import field_error, submit, text_of
from tests.upstreams.identities.steps import choose, come_back, holders

pytestmark = pytest.mark.slow


@pytest.fixture
def browser(site):
    return site.browser()


@pytest.fixture
def page(browser, campus):
    return come_back(browser, campus)


def primary(page):
    return [button["value"] for button in page.html.select("button.primary")]


def test_a_name_is_suggested_that_can_be_had(browser, campus):
    for login, nickname, suggested in [
        ("zhang", "张三", "zhang"),
        ("20260001", "企鹅🐧 ❤️", "企鹅"),
        ("20260001", "🐧.", "20260001"),
        ("jane@example.edu", "Jane Doe", "jane"),
        ("20260001@example.edu", "Jane " * 9, "Jane" * 8),
    ]:
        campus.person |= {"user": login, "cn": nickname}
        assert come_back(browser, campus).forms[0]["new_username"].value == suggested


def test_the_likelier_button_stands_out(site, browser, page, campus):
    assert primary(page) == ["create"]
    assert primary(come_back(site.person("alice"), campus)) == ["bind"]


def test_a_taken_name_gets_advice_that_fits_the_page(site, browser, page):
    site.create_account("alice")

    error = field_error(choose(browser, page, "create", new_username="alice"), "new_username")

    assert "That name is taken. Choose another, or press “Sign in and bind”" in error


@pytest.mark.parametrize("email", ["zhangsan@example.edu", "mine@example.org", ""])
def test_an_unverified_address_is_kept_changed_or_cleared(site, browser, page, email):
    assert page.forms[0]["email"].value == "zhangsan@example.edu"
    assert "can reset your password" in text_of(page)
    assert field_error(choose(browser, page, "create", email="mine@"), "email")

    choose(browser, page, "create", email=email)

    assert newcomers(site) == [("张三", email or None, False)]


def test_an_unverified_address_that_was_not_sent_resets_nothing(site, browser, page, inbox):
    browser.post_form(page.request.path_qs, 303, choice="create", new_username="zhang")

    form = site.browser().get("/forgot-password").forms["forgot"]
    submit(form, 303, username="zhangsan@example.edu")

    assert newcomers(site) == [("zhang", None, False)]
    assert inbox.take() == []


def test_a_taken_address_is_left_off_and_links_nothing(site, browser, page):
    site.create_account("alice")

    end = choose(browser, page, "create", email="alice@example.com")

    assert "made without one" in text_of(end)
    assert (holders(site), newcomers(site)[1]) == (["张三"], ("张三", None, False))
