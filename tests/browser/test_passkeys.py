"""Passkeys in Chromium, with its virtual authenticator."""

import secrets

import pytest
from playwright.sync_api import expect

from tests.support.chromium import sign_in
from tests.support.oidc import verified
from tests.support.site import query_of


class Device:
    def __init__(self, page, **options):
        self._session = page.context.new_cdp_session(page)
        self._session.send("WebAuthn.enable")
        abilities = {"hasResidentKey": True, "hasUserVerification": True, "isUserVerified": True}
        options = {"protocol": "ctap2", "transport": "internal", **abilities, **options}
        self._id = self._session.send("WebAuthn.addVirtualAuthenticator", {"options": options})

    def send(self, command, **values):
        return self._session.send(f"WebAuthn.{command}", self._id | values)


def button(page, name):
    return page.get_by_role("button", name=name)


def add_passkey(page, live, name):
    page.goto(f"{live.url}/account/passkeys/new")
    sign_in(page, name)
    page.get_by_label("Passkey name").fill("Laptop")
    page.get_by_label("Passkey name").press("Enter")
    page.get_by_role("link", name="I have saved them").click()
    expect(page.locator("#factors")).to_contain_text("Laptop")


def start_again(page, url):
    page.context.clear_cookies()
    page.goto(url)


@pytest.fixture
def name(live):
    name = f"p{secrets.token_hex(4)}"
    live.person(name)
    return name


@pytest.mark.parametrize("with_password", [False, True])
def test_signing_in_to_an_app(live, page, name, with_password):
    app = live.person(f"{name}-dev").register(redirect_uris=f"{live.url}/developers")
    Device(page)
    add_passkey(page, live, name)
    start_again(page, live.url + app.authorize_url(scope="openid"))

    if with_password:
        sign_in(page, name)
        page.get_by_label("Recovery code").wait_for()
    button(page, "Use a passkey").click()
    page.locator("[value=allow]").click()

    page.wait_for_url(lambda url: "code=" in url)
    token = app.redeem(query_of(page.url)["code"]).json["id_token"]
    assert verified(app, token, live.url)["amr"] == ["pwd"] * with_password + ["hwk", "user", "mfa"]


@pytest.mark.slow
def test_a_plain_security_key_is_only_a_second_factor(live, page, name):
    Device(page, protocol="u2f", transport="usb", hasResidentKey=False, hasUserVerification=False)
    add_passkey(page, live, name)
    expect(page.locator("#factors")).to_contain_text("Needs your password")
    start_again(page, f"{live.url}/login")

    sign_in(page, name)
    page.get_by_label("Recovery code").wait_for()
    button(page, "Use a passkey").click()

    expect(button(page, "Sign out")).to_be_visible()


@pytest.mark.slow
def test_a_name_cannot_be_entered_before_the_script_has_run(live, page, name):
    Device(page)
    page.goto(f"{live.url}/account/passkeys/new")
    sign_in(page, name)
    page.wait_for_url("**/passkeys/new")
    held = []
    page.route("**/passkeys.js*", lambda route: held.append(route))
    with page.expect_request("**/passkeys.js*"):
        page.reload(wait_until="commit")
    field = page.get_by_label("Passkey name")

    # Enter would post the form with no passkey.
    expect(page.get_by_text("Passkeys need JavaScript")).to_be_visible()
    expect(field).to_be_attached()
    expect(field).to_be_hidden()

    held.pop().continue_()
    # `press` does not wait for this by itself.
    expect(field).to_be_visible()
    field.press("Enter")
    expect(page.get_by_role("link", name="I have saved them")).to_be_visible()


@pytest.mark.slow
def test_a_second_press_makes_no_second_key_while_the_first_is_sent(live, page, name):
    Device(page)
    page.goto(f"{live.url}/account/passkeys/new")
    sign_in(page, name)
    expect(button(page, "Create passkey")).to_be_visible()
    # A 204 leaves the page as it is while an answer is awaited.
    page.route("**/passkeys/new", lambda route: route.fulfill(status=204))

    with page.expect_response("**/passkeys/new"):
        button(page, "Create passkey").click()

    expect(button(page, "Create passkey")).to_be_disabled()


@pytest.mark.slow
def test_a_reset_takes_the_passkey(live, page, name):
    Device(page)
    add_passkey(page, live, name)
    link = live.run("user", "reset-link", name).stdout.strip()
    referers = []
    page.on("request", lambda request: referers.append(request.headers.get("referer", "")))
    start_again(page, f"{live.url}/reset-password?token={query_of(link)['token']}")

    page.get_by_label("New password").fill("a different password")
    button(page, "Use a passkey").click()

    expect(page.get_by_text("Your password is changed")).to_be_visible()
    assert any(referers)
    assert not [url for url in referers if "token" in url]


@pytest.mark.slow
def test_refusals(live, page, name):
    device = Device(page)
    add_passkey(page, live, name)
    page.get_by_role("link", name="Add a passkey").click()
    button(page, "Create passkey").click()
    expect(page.get_by_text("This device already has a passkey")).to_be_visible()

    def refused(words):
        start_again(page, f"{live.url}/login")
        button(page, "Use a passkey").click()
        expect(page.get_by_text(words)).to_be_visible()

    for fault in ("isBogusSignature", "isBadUV", "isBadUP"):
        device.send("setResponseOverrideBits", **{fault: True})
        refused("That passkey was not accepted")
    device.send("setResponseOverrideBits")
    button(page, "Use a passkey").click()
    expect(button(page, "Sign out")).to_be_visible()

    [credential] = device.send("getCredentials")["credentials"]
    device.send("clearCredentials")
    refused("No passkey was given")
    # A copy of the key, whose count has fallen behind.
    device.send("addCredential", credential=credential | {"signCount": 1})
    refused("That passkey was not accepted")
