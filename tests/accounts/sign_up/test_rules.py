import pytest

from services import site as site_settings
from tests.accounts.sign_up.steps import newcomers
from tests.support.challenge import answer_to, solved
from tests.support.sign_up import apply, register, set_rules
from tests.support.site import field_error, submit, text_of

NO_RULES = {
    "account_types": ["user", "merchant"],
    "verified_email": False,
    "email_domains": [],
    "invitation": False,
    "challenge": False,
}


def published(site):
    return site.http.get("/api/v1/auth/register").json


def test_there_are_none_at_first(site):
    assert published(site) == NO_RULES
    assert site.http.get("/api/v1/auth/challenge").json == {"challenge": None}


@pytest.mark.parametrize("rule", [{"verified_email": True}, {"email_domains": "example.edu"}])
def test_the_rules_for_email_need_mail(site, admin, rule):
    assert "Set up mail first" in set_rules(admin, 400, **rule)
    assert published(site) == NO_RULES


def test_the_site_settings_and_the_rules_leave_each_other_alone(site, admin, inbox):
    submit(admin.get("/admin/settings").forms["site"], 303, name="Campus", sign_up="users")
    rules = {"verified_email": True, "by_invitation": True, "challenge": True}
    set_rules(admin, email_domains="example.edu", **rules)
    before = published(site)

    submit(admin.get("/admin/settings").forms["site"], 303, app_quota="7")

    assert published(site) == before
    assert all(before.values())
    with site.context():
        assert (site_settings.current().name, before["account_types"]) == ("Campus", ["user"])
    assert site.audited().count("site.updated") == 3


def test_the_form_needs_the_challenge_before_it_says_what_is_taken(site, admin):
    set_rules(admin, challenge=True)
    browser = site.browser()

    page = apply(browser, "root")
    assert "check against bots was not done" in text_of(page)
    assert not field_error(page, "username")
    apply(browser, page=page, altcha=answer_to(page))

    assert browser.is_signed_in


def test_the_api_needs_an_answer_for_each_try(site, admin):
    set_rules(admin, challenge=True)
    answer = solved(site.http.get("/api/v1/auth/challenge").json["challenge"]).to_base64()

    assert "altcha" in register(site, 400)["fields"]
    register(site, 201, altcha=answer)
    assert "altcha" in register(site, 400, "dave", altcha=answer)["fields"]

    assert len(newcomers(site)) == 1


def test_the_challenge_needs_https(site, admin, monkeypatch):
    monkeypatch.setattr("services.accounts.challenge.is_possible", lambda: False)

    set_rules(admin, 400, challenge=True)

    assert published(site) == NO_RULES


def test_mastodon_apps_have_no_door_and_are_told_the_truth(site, admin):
    set_rules(admin, by_invitation=True)

    site.http.post("/api/v1/accounts", {"username": "carol"}, status=[404, 405])
    assert site.http.get("/api/v2/instance").json["registrations"]["enabled"] is False
