from datetime import timedelta

import pytest
import time_machine

from core import clock
from services import outbox
from services.accounts.sign_up import email_codes, rules
from services.limits.throttle import Limit
from tests.accounts.sign_up.steps import confirm, newcomers, other_than, send_again, type_code
from tests.support.sign_up import apply, mailed_code, register, set_rules
from tests.support.site import PASSWORD, bearer, field_error, submit, text_of
from tests.support.steps import json_login

CAROL = ("carol", "carol@example.com", True)


@pytest.fixture(autouse=True)
def _rule(admin, inbox):
    set_rules(admin, verified_email=True)


@pytest.fixture
def carol(site):
    """She has sent the form."""
    browser = site.browser()
    assert "Type the code that we sent to carol@example.com" in text_of(apply(browser))
    return browser


def resend(site, status, waiting, **more):
    body = {"sign_up": waiting["sign_up"], **more}
    return site.http.post_json("/api/v1/auth/register/resend", body, status=status).json


def test_there_is_no_account_and_no_way_in_until_the_code_is_typed(site, carol, inbox):
    assert newcomers(site) == []
    assert not carol.is_signed_in
    json_login(site, 401, "carol")

    type_code(carol, mailed_code(inbox))

    assert newcomers(site) == [CAROL]
    assert carol.is_signed_in
    json_login(site, 200, "carol")
    assert inbox.take() == []


@pytest.mark.parametrize("clicks_twice", [False, True])
@pytest.mark.slow
def test_the_authorization_goes_on(site, inbox, public_app, clicks_twice):
    browser = site.browser()
    browser.clicks_twice = clicks_twice
    page = apply(browser, page=browser.visit(public_app.authorize_url()).click("Create an account"))

    consent = type_code(browser, mailed_code(inbox), page)

    assert "code=" in browser.decide(consent).location
    assert newcomers(site) == [CAROL]


@pytest.mark.slow
def test_a_browser_that_was_closed_meanwhile_is_led_back(site, carol, inbox):
    for cookie in [each for each in carol.cookiejar if each.expires is None]:
        carol.cookiejar.clear(cookie.domain, cookie.path, cookie.name)

    refused = carol.sign_in("carol")
    type_code(carol, mailed_code(inbox), refused.click("Type the code"))

    assert carol.is_signed_in


@pytest.mark.slow
def test_another_browser_is_sent_back_to_the_first(site, carol):
    assert "go back there" in text_of(site.browser().get("/signup/code", status=404))


@pytest.mark.slow
def test_the_mail_says_how_long_is_left(carol, inbox):
    [first] = inbox.take()
    with time_machine.travel(clock.now() + timedelta(minutes=40)):
        send_again(carol, email="carol@example.org")
        [second] = inbox.take()

    assert "It works for 60 min." in first.get_content()
    assert "It works for 20 min." in second.get_content()


@pytest.mark.slow
def test_back_after_the_code_leads_on(carol, inbox):
    type_code(carol, mailed_code(inbox))

    assert carol.visit("/signup/code").request.path == "/account/apps"


@pytest.mark.slow
def test_a_code_may_be_spaced_or_full_width(site, carol, inbox):
    wide = "".join(chr(ord(digit) + 0xFEE0) for digit in mailed_code(inbox))

    type_code(carol, f" {wide[:4]} {wide[4:]}")

    assert newcomers(site) == [CAROL]


def test_a_stranger_holds_neither_name_nor_address_and_plants_no_password(site, inbox):
    stranger, carol = site.browser(), site.browser()
    apply(stranger, password="the stranger's choice")
    [message] = inbox.take()
    assert "?" not in message.get_content(), "there is no link for her or a scanner to open"
    apply(carol)
    hers = mailed_code(inbox)

    assert field_error(type_code(carol, message["Subject"].split()[1]), "code")
    assert field_error(type_code(stranger, hers), "code")
    type_code(carol, hers)

    assert newcomers(site) == [CAROL]
    json_login(site, 401, "carol", "the stranger's choice")


def test_a_taken_address_is_refused_in_the_words_for_a_taken_name(site, inbox):
    by_name = apply(site.browser(), "root", "new@example.com")
    by_email = apply(site.browser(), "new", "root@example.com")

    assert "not available" in field_error(by_name, "username") == field_error(by_email, "username")
    assert inbox.take() == []


def test_a_typo_is_corrected_and_the_old_code_proves_nothing(site, carol, inbox):
    old = mailed_code(inbox)
    assert field_error(send_again(carol, email="nonsense"), "email")
    assert field_error(send_again(carol, email="root@example.com"), "email")

    send_again(carol, email="carol@example.org")

    assert field_error(type_code(carol, old), "code")
    type_code(carol, mailed_code(inbox))
    assert newcomers(site) == [("carol", "carol@example.org", True)]


@pytest.mark.slow
def test_the_same_code_is_sent_again_four_times(site, inbox):
    waiting = register(site, 202)
    first = mailed_code(inbox)

    for _ in range(4):
        resend(site, 202, waiting)
        assert mailed_code(inbox) == first
    resend(site, 409, waiting, email="other@example.com")

    confirm(site, 201, waiting, first)


@pytest.mark.slow
def test_an_inbox_is_not_flooded_through_aliases_nor_kept_from_its_owner(site, inbox):
    for number in range(7):
        register(site, 202 if number < 5 else 429, email=f"carol+{number}@example.com")
    assert len(inbox.take()) == 5

    apply(site.browser("198.51.100.7"))

    assert len(inbox.take()) == 1


def test_ten_guesses_end_the_sign_up(site, inbox):
    waiting, code = register(site, 202), mailed_code(inbox)
    for _ in range(10):
        confirm(site, 400, waiting, other_than(code))

    assert "Too many codes" in confirm(site, 404, waiting, code)["error_description"]
    assert newcomers(site) == []


@pytest.mark.slow
def test_starting_again_gives_a_network_no_more_guesses(site, inbox, monkeypatch):
    monkeypatch.setattr(email_codes, "MISSES_BY_ADDRESS", Limit("few", 1, minutes=60))
    confirm(site, 400, register(site, 202), other_than(mailed_code(inbox)))

    confirm(site, 429, register(site, 202, "dave"), mailed_code(inbox))


@pytest.mark.slow
def test_it_expires_with_a_way_to_start_again(site, carol, inbox):
    page, [key] = carol.get("/signup/code"), site.redis.keys("paifang:pfe:*")
    assert 0 < site.redis.ttl(key) <= 3600
    site.redis.delete(key)

    over = type_code(carol, mailed_code(inbox), page)

    assert over.status_int == 404
    assert over.click("Start again").request.path == "/signup"


@pytest.mark.slow
def test_a_code_that_could_not_be_sent_in_time_is_dropped(carol, inbox):
    with time_machine.travel(clock.now() + timedelta(minutes=61)):
        assert inbox.take() == []


@pytest.mark.slow
def test_a_name_that_was_taken_meanwhile_is_asked_for_again(site, carol, inbox):
    code = mailed_code(inbox)
    confirm(site, 201, register(site, 202, email="other@example.com"), mailed_code(inbox))

    page = type_code(carol, code)
    assert "not available" in field_error(page, "username")
    submit(page.forms["code"], 303, username="carol2")

    assert newcomers(site)[1] == ("carol2", "carol@example.com", True)


@pytest.mark.slow
def test_the_rules_are_asked_again_at_the_end(site, admin, inbox):
    waiting, code = register(site, 202), mailed_code(inbox)

    set_rules(admin, email_domains="example.edu")
    assert "email" in confirm(site, 400, waiting, code)["fields"]
    set_rules(admin, email_domains="", by_invitation=True)
    assert confirm(site, 403, waiting, code)["error"] == "invitation_required"
    set_rules(admin, by_invitation=False)
    submit(admin.get("/admin/settings").forms["site"], 303, sign_up="nobody")
    confirm(site, 403, waiting, code)

    assert newcomers(site) == []


def test_the_api_gives_a_token_only_for_the_code(site, inbox):
    waiting = register(site, 202, account_type="merchant")
    assert waiting.keys() == {"sign_up", "email", "expires_in"}
    site.http.get("/api/v1/apps", headers=bearer(waiting["sign_up"]), status=401)
    code = mailed_code(inbox)

    session = confirm(site, 201, waiting, int(code))

    assert session["user"]["account_type"] == "merchant"
    site.http.get("/api/v1/apps", headers=bearer(session["token"]))
    confirm(site, 404, waiting, code)
    paths = site.http.get("/api/v1/openapi.json").json["paths"]
    assert {"201", "202"} < paths["/api/v1/auth/register"]["post"]["responses"].keys()
    assert {"/api/v1/auth/register/confirm", "/api/v1/auth/register/resend"} < paths.keys()


@pytest.mark.parametrize("junk", ["", "\0", "\ud800", "²" * 8, "9" * 5000])
@pytest.mark.slow
def test_junk_is_refused(site, junk):
    waiting = register(site, 202)

    confirm(site, 400, waiting, junk)
    confirm(site, 404, {"sign_up": junk}, "12345678")
    resend(site, 400, waiting, email=junk)
    register(site, 400, email=junk)


def test_a_full_outbox_is_said(site, monkeypatch):
    monkeypatch.setattr(outbox, "MAX_WAITING", 0)

    assert "Too much mail" in register(site, 503)["error_description"]


def test_redis_holds_neither_password_nor_handle(site):
    waiting = register(site, 202)

    [key] = site.redis.keys("paifang:pfe:*")
    stored = (key + site.redis.get(key)).decode()
    assert PASSWORD not in stored
    assert waiting["sign_up"] not in stored


def test_accounts_that_exist_or_that_an_operator_makes_need_no_proof(site):
    assert site.person("alice").is_signed_in
    assert newcomers(site) == [("alice", "alice@example.com", False)]


@pytest.mark.slow
def test_losing_mail_stops_sign_up_and_everyone_is_told(site, admin, configure):
    with site.context():
        assert list(rules.check()) == []
    configure(mail=None)
    visitor = site.browser()

    assert "cannot send the mail" in visitor.get("/signup", status=403)
    assert "cannot send the mail" in register(site, 403)["error_description"]
    assert "Create an account" not in text_of(visitor.get("/login")) + text_of(visitor.get("/"))
    for path in ("/admin", "/admin/mail", "/admin/sign-up"):
        assert "Nobody can sign up" in text_of(admin.get(path))
    with site.context():
        [finding] = rules.check()
    assert not finding.ok
    set_rules(admin, verified_email=False)
    register(site, 201)
