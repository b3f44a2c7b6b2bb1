"""Authenticator apps and recovery codes, on every way in."""

import pyotp
import pytest
import time_machine
from sqlalchemy import select, update

from core import clock
from models import Authenticator, RecoveryCode, User
from tests.support.factors import Phone, halfway, recovery_codes
from tests.support.oidc import id_claims, verified
from tests.support.site import bearer, field_error, query_of, submit, text_of
from tests.support.steps import change_password, json_login


def answer(page, code, status=303):
    return submit(page.forms["second-step"], status, otp=code)


def test_an_app_counts_only_once_it_has_shown_a_code(site, alice):
    page = alice.get("/account/authenticator")
    phone = Phone(page)
    scanned = pyotp.parse_uri(page.html.select_one("a[href^=otpauth]")["href"])
    assert (scanned.secret, scanned.issuer, scanned.name) == (phone.seed, "Paifang", "alice")
    assert page.html.select(".qr-code svg path")
    assert not page.html.select("[style], style")

    refused = submit(page.forms["authenticator"], 400, otp=phone.code(5))
    assert Phone(refused).seed == Phone(alice.get("/account/authenticator")).seed == phone.seed
    console, other = json_login(site, 200)["token"], halfway(site)[0]
    assert other.is_signed_in
    codes = recovery_codes(submit(refused.forms["authenticator"], 200, otp=phone.code(0)))

    assert len(set(codes)) == 10
    assert alice.is_signed_in
    assert not other.is_signed_in
    site.http.get("/api/v1/apps", headers=bearer(console), status=401)
    assert "expired" in submit(page.forms["authenticator"], 400, otp=phone.code(0))


def test_no_secret_is_stored_shown_again_or_exported(site, alice, phone, key):
    export = alice.get("/account/export").forms[0].submit()
    stored = site.rows(select(Authenticator.encrypted_seed)) + site.rows(select(RecoveryCode.hash))
    everything = "".join([*stored, export.text, alice.get("/account/security").text])

    for secret in (phone.seed, *phone.recovery_codes):
        assert secret.replace("-", "") not in everything.replace("-", "")
    listed = export.json["second_factors"]
    assert (list(listed["authenticator_app"]), listed["recovery_codes_left"]) == (
        ["created_at"],
        10,
    )
    assert list(listed["passkeys"][0]) == ["name", "is_synced", "created_at", "last_used_at"]


def test_the_password_alone_grants_nothing(site, phone, public_app):
    browser, page = halfway(site)

    assert not browser.is_signed_in
    assert browser.visit(public_app.authorize_url()).request.path == "/login"
    assert field_error(answer(page, "", 400), "otp") == "This field is required."
    assert "expired" in text_of(site.browser().visit("/login/second-step"))
    site.browser().post_form("/login/second-step", 303, otp=phone.code())
    answer(page, phone.code())
    assert browser.is_signed_in


def test_amr_says_how_and_outlasts_a_refresh(site, alice, public_app):
    assert id_claims(alice, public_app, scope="openid")["amr"] == ["pwd"]
    phone, (browser, page) = Phone.of(alice), halfway(site)
    answer(page, phone.code())

    tokens = browser.tokens_for(public_app, scope="openid")
    refreshed = public_app.refresh(tokens["refresh_token"]).json

    for reply in (tokens, refreshed):
        assert verified(public_app, reply["id_token"])["amr"] == ["pwd", "otp", "mfa"]


def test_prompt_login_asks_for_both_factors_again(alice, phone, public_app):
    login = alice.visit(public_app.authorize_url(scope="openid", prompt="login"))

    page = alice.follow_here(alice.sign_in("alice", page=login))

    assert alice.visit(query_of(page.request.url)["next"]).request.path == "/login"
    consent = alice.follow_here(answer(page, phone.code()))
    public_app.redeem(query_of(alice.decide(consent).location)["code"])


def test_a_code_works_once_and_only_near_its_time(site, alice):
    with time_machine.travel(clock.now(), tick=False) as now:
        phone = Phone.of(alice)
        json_login(site, 401, otp=phone.code(0))
        now.shift(300)
        json_login(site, 401, otp=phone.code(-2))
        json_login(site, 401, otp=phone.code(2))
        json_login(site, 200, otp=phone.code(-1))
        json_login(site, 200, otp=phone.code(1))
        json_login(site, 401, otp=phone.code(1))
        json_login(site, 401, otp=phone.code(0))


def test_codes_are_read_as_people_type_them(site, phone):
    wide = "".join(chr(ord(digit) + 0xFEE0) for digit in phone.code())

    json_login(site, 200, otp=f" {wide[:3]} {wide[3:]}")
    json_login(site, 200, otp=phone.recovery_codes[0].upper().replace("-", " "))


def test_json_login_names_what_is_wrong(site, phone):
    assert json_login(site, 401)["error"] == "otp_required"
    for wrong in (phone.code(5), "\x00", "\ud800", "x" * 100_000, "验证码验证码"):
        assert json_login(site, [400, 401], otp=wrong)["error"] in (
            "invalid_otp",
            "invalid_request",
        )
    assert json_login(site, 401, otp=phone.code(5))["error"] == "invalid_otp"
    refused = json_login(site, 401, password="wrong", otp=phone.code())
    assert refused["error"] == "invalid_credentials"

    token = json_login(site, 200, otp=phone.code())["token"]

    site.http.get("/api/v1/apps", headers=bearer(token), status=200)


def test_guesses_are_limited_by_account_and_leave_recovery_codes_open(site, phone):
    for number in range(10):
        browser = site.browser(f"198.51.100.{number}")
        answer(browser.follow_here(browser.sign_in("alice")), phone.code(9), 400)

    answer(halfway(site)[1], phone.code(), 429)
    json_login(site, 429, otp=phone.code())
    assert site.audited().count("sign_in.factor_failed") == 10
    # Right codes are not counted.
    for code in phone.recovery_codes:
        json_login(site, 200, otp=code)
    page = halfway(site)[1]
    for _ in range(10):
        answer(page, "aaaa-aaaa-aaaa-aaaa", 400)
    answer(page, "aaaa-aaaa-aaaa-aaaa", 429)


@pytest.mark.parametrize("event", ["password", "disabled", "time"])
def test_the_half_signed_in_state_ends(site, alice, phone, event):
    browser, page = halfway(site)
    if event == "password":
        change_password(alice)
    if event == "disabled":
        site.execute(update(User).values(disabled_at=clock.now()))
    if event == "time":
        [record] = site.redis.keys("paifang:pfh:*")
        assert 0 < site.redis.ttl(record) <= 600
        site.redis.delete(record)

    assert answer(page, phone.code()).location == "/login?expired=1"
    assert not browser.is_signed_in


def test_recovery_codes_work_once_for_their_owner_until_renewed(site, alice, phone, inbox):
    first, second, *_ = phone.recovery_codes
    Phone.of(site.person("bob"))
    inbox.take()

    json_login(site, 401, "bob", otp=first)
    answer(halfway(site)[1], first)
    json_login(site, 401, otp=first)
    page = alice.get("/account/security")
    assert "9 left" in text_of(page)
    renewed = recovery_codes(page.click("Make new codes").forms["confirm"].submit())

    json_login(site, 401, otp=second)
    assert inbox.subjects() == [
        "One of your recovery codes was used",
        "Your recovery codes were replaced",
    ]
    json_login(site, 200, otp=renewed[0])


def test_replacing_and_removing_the_app(site, alice, inbox, phone):
    new = Phone.of(alice)
    assert new.recovery_codes == []
    json_login(site, 401, otp=phone.code())
    json_login(site, 200, otp=new.code())

    page = alice.get("/account/security").click("Remove")
    assert "your last second factor" in page
    page.forms["confirm"].submit(status=303)

    json_login(site, 200)
    assert site.rows(select(RecoveryCode)) == []
    alice.post_form("/account/recovery-codes", 409)
    alice.post_form("/account/authenticator/remove", 404)
    assert inbox.subjects() == [
        *["An authenticator app was set up for your account"] * 2,
        "Your authenticator app was removed",
    ]


@pytest.mark.parametrize(
    "path",
    [
        "authenticator",
        "authenticator/remove",
        "recovery-codes",
        "passkeys/new",
        "passkeys/1/remove",
    ],
)
def test_changing_a_factor_needs_a_fresh_sign_in(alice, phone, path):
    with time_machine.travel(clock.after(21 * 60)):
        assert "This change is sensitive" in alice.visit(f"/account/{path}")
        assert alice.post_form(f"/account/{path}", 303).location.startswith("/login")
