import pytest

from tests.sign_in.test_admin_rule import require_factors
from tests.sources.discourse.forum import reply_to
from tests.sources.discourse.test_provider import request, told
from tests.sources.discourse.test_source import arrive, leave
from tests.support.factors import Key, Phone
from tests.support.oidc import verified
from tests.support.site import PASSWORD, query_of, submit

pytestmark = pytest.mark.usefixtures("connect")


def test_the_forums_word_is_only_the_first_factor(site, public_app):
    phone, browser = Phone.of(arrive(site)), site.browser()
    login = browser.visit(public_app.authorize_url(scope="openid"))

    page = browser.visit(reply_to(leave(browser, login)))

    assert not browser.is_signed_in
    consent = browser.follow_here(submit(page.forms["second-step"], 303, otp=phone.code()))
    tokens = public_app.redeem(query_of(browser.decide(consent).location)["code"]).json
    assert verified(public_app, tokens["id_token"])["amr"] == ["fed", "otp", "mfa"]


def test_an_admin_who_owes_a_factor_is_no_admin_at_the_forum(admin, connect):
    connect(provider={"sync_admins": True})
    require_factors(admin)
    assert told(admin.get(request()))["admin"] == "false"

    Phone.of(admin)

    assert told(admin.get(request()))["admin"] == "true"


def test_a_passkey_does_not_replace_the_forums_word(site):
    key, browser = Key.of(arrive(site)), site.browser()

    assert "Sign in with the forum first" in key.sign_in(browser)
    assert not browser.is_signed_in


def test_sign_up_cannot_take_a_members_name(site):
    arrive(site, username="ming")
    form = site.browser().get("/signup").forms[0]

    submit(form, 400, username="Ming", email="other@example.com", password=PASSWORD)
