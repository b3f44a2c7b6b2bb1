"""What only a browser can show: popups, form posts, tabs, cookies and redirects across sites."""

import pytest
from playwright.sync_api import expect

from tests.support.chromium import sign_in
from tests.support.oidc import verified
from tests.support.website import running_website

pytestmark = pytest.mark.slow

LISTEN = """() => {
    window.messages = [];
    addEventListener("message", ({ origin, data }) => messages.push({ origin, data }));
}"""
POST_FORM = """([action, fields]) => {
    const form = Object.assign(document.createElement("form"), { action, method: "post" });
    for (const [name, value] of Object.entries(fields)) {
        form.append(Object.assign(document.createElement("input"), { name, value }));
    }
    document.body.appendChild(form).submit();
}"""
SILENT_POPUP = {"display": "popup", "prompt": "none", "scope": "profile"}


@pytest.fixture(scope="module")
def owner(live):
    live.person("alice")
    return live.person("shop", "merchant")


@pytest.fixture
def website():
    with running_website() as website:
        yield website


@pytest.fixture
def other_website():
    with running_website() as website:
        yield website


@pytest.fixture
def app(owner, website):
    return owner.register(type="confidential", redirect_uris=website.callback)


@pytest.fixture
def url(live, app):
    return lambda **parameters: live.url + app.authorize_url(**parameters)


def press(page, name):
    page.get_by_role("button", name=name).click()


def approve(page, url):
    page.goto(url)
    sign_in(page, "alice")
    press(page, "Allow")


def arrival(page, website):
    """What the callback received, once the tab is there."""
    expect(page).to_have_title("App")
    return website.calls[-1]


def open_popup(page, opener, url):
    page.goto(opener.url)
    with page.expect_popup() as opened:
        page.evaluate("url => { window.popup = open(url, '', 'width=480,height=640') }", url)
    return opened.value


def messages_from_popup(page, opener, url):
    """What the opener has heard by the time that the popup has closed itself."""
    page.goto(opener.url)
    page.evaluate(LISTEN)
    page.evaluate("url => { window.popup = open(url) }", url)
    page.wait_for_function("popup.closed")
    # Messages arrive in order, so one from the popup would come before this one.
    page.evaluate("postMessage('last')")
    page.wait_for_function("messages.at(-1)?.data === 'last'")
    return page.evaluate("messages.slice(0, -1)")


def test_a_popup_is_compact_and_keeps_its_opener(page, website, app, url):
    popup = open_popup(page, website, url(display="popup"))
    popup.set_viewport_size({"width": 480, "height": 640})

    expect(popup.locator(".gate-card")).to_have_css("border-top-width", "0px")
    sign_in(popup, "alice")
    expect(popup.get_by_role("button", name="Allow")).to_be_in_viewport(ratio=1)
    expect(popup.locator(".gate-card")).to_have_css("border-top-width", "0px")
    press(popup, "Allow")

    app.redeem(arrival(popup, website).fields["code"], status=200)
    assert popup.evaluate("opener.location.href") == page.url


def test_another_display_value_gets_the_full_page(page, url):
    page.goto(url(display="touch"))

    expect(page.locator(".gate-card")).to_have_css("border-top-width", "1px")


@pytest.mark.parametrize("state", ["xyz", "\"'></div>&amp; 张", None])
def test_a_silent_popup_posts_its_error_to_the_opener(live, page, website, url, state):
    (message,) = messages_from_popup(page, website, url(**SILENT_POPUP, state=state))

    assert message["origin"] == live.url
    assert message["data"] == {
        "error": "interaction_required",
        "error_description": "The user must sign in",
        **({"state": state} if state else {}),
    }
    assert website.calls == []


def test_an_opener_of_another_origin_hears_nothing(page, other_website, url):
    assert messages_from_popup(page, other_website, url(**SILENT_POPUP)) == []


@pytest.mark.parametrize(("mode", "method"), [("query", "GET"), ("form_post", "POST")])
def test_a_silent_popup_with_no_opener_goes_to_the_callback(page, website, url, mode, method):
    page.goto(url(**SILENT_POPUP, response_mode=mode), wait_until="commit")

    call = arrival(page, website)

    assert call.method == method
    assert call.fields.items() >= {"error": "interaction_required", "state": "xyz"}.items()


def test_a_silent_popup_that_succeeds_goes_to_the_callback(page, website, app, url):
    approve(page, url())
    arrival(page, website)

    popup = open_popup(page, website, url(**SILENT_POPUP, state="silent"))

    fields = arrival(popup, website).fields
    assert fields["state"] == "silent"
    app.redeem(fields["code"], status=200)


def test_form_post_submits_itself(live, page, website, app, url):
    state = '"><b>&amp; 张'

    approve(page, url(response_mode="form_post", state=state))

    call = arrival(page, website)
    assert (call.method, page.url) == ("POST", website.callback)
    app.redeem(call.fields.pop("code"), status=200)
    assert call.fields == {"state": state, "iss": live.url}


def test_form_post_cannot_be_sent_again_while_the_app_loads(page, url):
    page.add_init_script("HTMLFormElement.prototype.submit = () => {}")

    approve(page, url(response_mode="form_post"))

    expect(page.get_by_role("button", name="Continue")).to_be_disabled()


def test_form_post_has_a_button_for_a_browser_without_javascript(chromium, website, app, url):
    with chromium.new_context(java_script_enabled=False) as context:
        page = context.new_page()
        approve(page, url(response_mode="form_post"))
        expect(page.get_by_role("heading")).to_have_text("Returning to the app")
        assert website.calls == []

        press(page, "Continue")

        call = arrival(page, website)
    assert call.method == "POST"
    app.redeem(call.fields["code"], status=200)


def test_two_tabs_each_finish_their_own_request(live, page, website, app, url):
    tabs = {"profile": page, "email": page.context.new_page()}
    for name, tab in tabs.items():
        tab.goto(url(scope=f"openid {name}", state=name, nonce=name))
    for tab in tabs.values():
        sign_in(tab, "alice")
        expect(tab.get_by_role("button", name="Allow")).to_be_visible()

    for name, tab in tabs.items():
        press(tab, "Allow")

        fields = arrival(tab, website).fields
        tokens = app.redeem(fields["code"]).json
        assert fields["state"] == verified(app, tokens["id_token"], live.url)["nonce"] == name
        assert tokens["scope"] == f"openid {name}"


@pytest.mark.parametrize(("mode", "method"), [("query", "GET"), ("form_post", "POST")])
def test_a_callback_may_redirect_to_another_origin(page, website, other_website, url, mode, method):
    website.onward = f"{other_website.url}/after-consent"
    approve(page, url(response_mode=mode))
    expect(page).to_have_url(website.onward)

    # Consent is now remembered, so the redirects follow straight from the sign-in form.
    website.onward = f"{other_website.url}/after-sign-in"
    page.context.clear_cookies()
    page.goto(url(response_mode=mode))
    sign_in(page, "alice")
    expect(page).to_have_url(website.onward)

    assert [(call.method, "code" in call.fields) for call in website.calls] == [(method, True)] * 2


def test_a_form_post_from_the_apps_site_keeps_the_person_signed_in(live, page, website, app, url):
    page.goto(url(state="first tab"))
    sign_in(page, "alice")
    expect(page.get_by_role("button", name="Allow")).to_be_visible()
    tab = page.context.new_page()
    tab.goto(website.url)

    with tab.expect_request(f"{live.url}/oauth/authorize") as posted:
        tab.evaluate(POST_FORM, [f"{live.url}/oauth/authorize", app.authorize_parameters()])
    press(tab, "Allow")

    assert "cookie" not in posted.value.all_headers()
    app.redeem(arrival(tab, website).fields["code"], status=200)
    press(page, "Allow")
    assert arrival(page, website).fields["state"] == "first tab"
