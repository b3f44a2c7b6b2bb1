"""What an app can demand of the sign-in: prompt, force_login, max_age and id_token_hint."""

from datetime import timedelta

import pytest
import time_machine

from core import clock
from tests.support.oidc import id_claims, verified
from tests.support.site import ISSUER, query_of, text_of

NEW_SIGN_IN = [
    {"prompt": "login"},
    {"prompt": "select_account"},
    {"prompt": "login consent"},
    {"force_login": "true"},
    {"force_login": "True"},
    {"force_login": "1"},
    {"max_age": "0"},
    {"max_age": "300"},
]


def ago(**delta):
    return time_machine.travel(clock.now() - timedelta(**delta))


@pytest.fixture
def regular(site, confidential_app):
    """Alice, who signed in and approved the confidential app ten minutes ago."""
    with ago(minutes=10):
        alice = site.person("alice")
        alice.tokens_for(confidential_app, scope="openid profile")
    return alice


def ask(browser, app, **parameters):
    return browser.visit(app.authorize_url(**{"scope": "openid profile", **parameters}))


def silently(browser, app, **parameters):
    response = ask(browser, app, prompt="none", **parameters)
    assert response.status_int == 302
    reply = query_of(response.location)
    assert (reply["state"], reply["iss"]) == ("xyz", ISSUER)
    return reply


def claims_from(response, app):
    return verified(app, app.redeem(query_of(response.location)["code"]).json["id_token"])


@pytest.mark.parametrize("demand", NEW_SIGN_IN, ids=str)
def test_one_new_sign_in_meets_the_demand(regular, confidential_app, demand):
    began = clock.unix(clock.now())

    page = ask(regular, confidential_app, **demand)
    assert page.request.path == "/login"
    response = regular.follow_here(regular.sign_in("alice", page=page))
    if "consent" in demand.get("prompt", ""):
        response = regular.decide(response)

    assert claims_from(response, confidential_app)["auth_time"] >= began


@pytest.mark.parametrize("demand", [{"prompt": "login"}, {"max_age": "0"}], ids=str)
def test_someone_signed_out_signs_in_only_once(site, public_app, demand):
    site.create_account("alice")
    browser = site.browser()

    page = browser.follow_here(browser.sign_in("alice", page=ask(browser, public_app, **demand)))

    assert claims_from(browser.decide(page), public_app)["name"] == "alice"


@pytest.mark.parametrize("demand", [{"prompt": "login"}, {"max_age": "0"}], ids=str)
def test_the_new_sign_in_cannot_be_skipped(regular, confidential_app, demand):
    consent_path = query_of(ask(regular, confidential_app, **demand).request.url)["next"]

    for response in (regular.get(consent_path), regular.post_form(consent_path, decision="allow")):
        assert response.headers["Location"].startswith("/login?")


@pytest.mark.parametrize(
    "demand",
    [{"force_login": "false"}, {"max_age": "3600"}, {"prompt": "", "max_age": ""}],
    ids=str,
)
def test_a_recent_enough_sign_in_stands(regular, confidential_app, demand):
    claims = claims_from(ask(regular, confidential_app, **demand), confidential_app)

    assert claims["iat"] - claims["auth_time"] >= 590


def test_select_account_lets_another_account_answer(site, regular, confidential_app):
    site.create_account("bob")

    page = ask(regular, confidential_app, prompt="select_account", login_hint="bob")
    assert page.forms[0]["username"].value == "bob"
    page = regular.follow_here(regular.sign_in("bob", page=page))

    assert claims_from(regular.decide(page), confidential_app)["name"] == "bob"


def test_consent_asks_again_without_a_new_sign_in(regular, confidential_app):
    page = ask(regular, confidential_app, prompt="consent")

    assert page.request.path == "/oauth/consent"
    assert claims_from(regular.decide(page), confidential_app)["name"] == "alice"


def test_none_succeeds_on_remembered_consent(regular, confidential_app):
    confidential_app.redeem(silently(regular, confidential_app)["code"], status=200)


@pytest.mark.parametrize("openid", ["openid ", ""])
def test_none_says_what_a_page_would_have_been_for(
    site, regular, merchant, confidential_app, public_app, openid
):
    regular.tokens_for(public_app, scope="openid email")
    cases = [
        (site.browser(), confidential_app, "profile", None, "login_required"),
        (merchant, confidential_app, "profile", None, "login_required"),
        (regular, confidential_app, "profile", "300", "login_required"),
        (regular, confidential_app, "profile", "0", "login_required"),
        (regular, confidential_app, "email", None, "consent_required"),
        (regular, public_app, "profile", None, "consent_required"),
    ]

    for browser, app, scope, max_age, error in cases:
        reply = silently(browser, app, scope=openid + scope, max_age=max_age)
        assert reply["error"] == (error if openid else "interaction_required")
        assert "code" not in reply


def test_a_hint_for_the_signed_in_account_holds_after_it_expires(site, confidential_app):
    with ago(hours=2):
        alice = site.person("alice")
        hint = alice.tokens_for(confidential_app)["id_token"]

    assert "code" in silently(alice, confidential_app, id_token_hint=hint)


def test_a_hint_for_another_account_needs_that_account(site, regular, confidential_app):
    bob = site.person("bob")
    hint = bob.tokens_for(confidential_app)["id_token"]

    assert silently(regular, confidential_app, id_token_hint=hint)["error"] == "login_required"

    page = ask(regular, confidential_app, id_token_hint=hint)
    refusal = regular.follow_here(regular.sign_in("alice", page=page))
    assert refusal.status_int == 403
    assert "made for another account" in text_of(refusal)

    response = regular.follow_here(regular.sign_in("bob", page=refusal.click("Switch account")))
    assert claims_from(response, confidential_app)["sub"] == id_claims(bob, confidential_app)["sub"]


def test_going_back_as_another_account_than_the_hint_is_login_required(
    site, regular, confidential_app
):
    hint = site.person("bob").tokens_for(confidential_app)["id_token"]
    page = ask(regular, confidential_app, id_token_hint=hint)
    refusal = regular.follow_here(regular.sign_in("alice", page=page))

    assert query_of(regular.decide(refusal, "deny").location)["error"] == "login_required"


def test_a_hint_must_be_our_id_token_for_this_client(regular, confidential_app, public_app):
    own, foreign = regular.tokens_for(confidential_app), regular.tokens_for(public_app)
    signed_part = own["id_token"].rpartition(".")[0]
    wrong_signature = f"{signed_part}.{foreign['id_token'].rpartition('.')[2]}"

    for hint in (foreign["id_token"], wrong_signature, f"{signed_part}.", own["access_token"]):
        assert silently(regular, confidential_app, id_token_hint=hint)["error"] == "invalid_request"


def test_a_sign_in_can_grow_too_old_on_the_consent_page(regular, confidential_app):
    page = ask(regular, confidential_app, prompt="consent", max_age="660")

    with time_machine.travel(clock.now() + timedelta(minutes=5)):
        assert regular.decide(page).headers["Location"].startswith("/login?")


@pytest.mark.parametrize("fault", [{"scope": "nope"}, {"code_challenge": None}])
def test_every_error_of_a_silent_popup_goes_to_its_opener(alice, public_app, fault):
    page = alice.get(public_app.authorize_url(display="popup", prompt="none", **fault))

    assert page.html.find(id="hand-over")["data-opener"] == "https://app.example"
