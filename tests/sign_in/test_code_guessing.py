"""A thief's wrong codes are limited, and leave the owner a way in."""

import pytest

from services import accounts
from services.accounts import password_reset
from tests.support.site import ISSUER, PASSWORD, submit
from tests.support.steps import NEW_PASSWORD, change_password, json_login, reset

WRONG_RECOVERY_CODE = "aaaa-aaaa-aaaa-aaaa"


def answer(browser, code, password=PASSWORD):
    page = browser.follow_here(browser.sign_in("alice", password))
    return submit(page.forms["second-step"], otp=code).status_int


def use_up(form, phone, **fields):
    for wrong in (phone.code(9), WRONG_RECOVERY_CODE):
        statuses = [submit(form, otp=wrong, **fields).status_int for _ in range(11)]
        assert statuses == [400] * 10 + [429]


def second_step_of(browser):
    return browser.follow_here(browser.sign_in("alice")).forms["second-step"]


def reset_link(site):
    with site.context():
        url = password_reset.issue_link(None, accounts.find_by_login("alice"))
    return url.removeprefix(ISSUER)


@pytest.fixture
def thief(site, phone):
    """At the owner's address, with the password and no guess left."""
    browser = site.browser()
    use_up(second_step_of(browser), phone)
    return browser


@pytest.fixture(params=["app", "recovery"])
def right_code(request, phone):
    return phone.code() if request.param == "app" else phone.recovery_codes[0]


@pytest.mark.parametrize("is_known", [True, False])
def test_the_owner_can_reset_the_password(site, alice, thief, right_code, is_known):
    reset(alice if is_known else site.browser(), reset_link(site), otp=right_code)


def test_the_owner_signs_in_with_a_known_browser(alice, thief, right_code):
    assert answer(thief, right_code) == 429
    assert answer(alice, right_code) == 303


def test_a_recovery_code_works_from_elsewhere_and_in_json(site, phone, thief):
    first, second, *_ = phone.recovery_codes
    elsewhere = site.browser("203.0.113.1")

    assert answer(elsewhere, WRONG_RECOVERY_CODE) == answer(elsewhere, phone.code()) == 429
    assert answer(elsewhere, first) == 303
    json_login(site, 200, otp=second)
    assert site.audited().count("sign_in.factor_failed") == 20


def test_a_new_password_starts_the_counts_again(site, alice, thief, right_code):
    change_password(alice)

    assert answer(site.browser(), right_code, NEW_PASSWORD) == 303


def test_new_links_give_no_more_guesses_and_block_no_sign_in(site, phone, right_code):
    use_up(site.browser().visit(reset_link(site)).forms["reset"], phone, password=NEW_PASSWORD)

    reset(site.browser(), reset_link(site), 429, otp=right_code)
    assert answer(site.browser(), right_code) == 303


def test_known_browsers_share_their_guesses_at_the_app(site, alice, phone):
    other = site.browser()
    assert answer(other, phone.recovery_codes[0]) == 303
    use_up(second_step_of(other), phone)

    assert answer(alice, phone.code()) == 429
    assert answer(alice, phone.recovery_codes[1]) == 303


def test_a_browser_known_to_another_account_gains_nothing(site, phone, thief):
    assert answer(site.person("bob"), phone.code()) == 429
