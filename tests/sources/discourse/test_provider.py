import base64
import hmac
from urllib.parse import urlencode

import pytest
from pydiscourse.sso import sso_payload
from sqlalchemy import select, update
from webtest import Upload

from models import User
from tests.sources.discourse.forum import PROVIDER_SECRET, SOURCE_SECRET, opened
from tests.support.site import PASSWORD, submit, text_of

RETURN = "https://talk.example/bbs/session/sso_login"

pytestmark = pytest.mark.usefixtures("connect")


def request(secret=PROVIDER_SECRET, **fields):
    fields = {"nonce": "cb68251e", "return_sso_url": RETURN} | fields
    return f"/discourse/sso?{sso_payload(secret, **fields)}"


def signed(sso):
    sig = hmac.new(PROVIDER_SECRET.encode(), sso, "sha256").hexdigest()
    return f"/discourse/sso?{urlencode({'sso': sso, 'sig': sig})}"


def told(response):
    assert response.location.startswith(f"{RETURN}?")
    return opened(response.location, PROVIDER_SECRET)


def test_a_visitor_signs_in_and_returns_to_the_forum(site):
    site.create_account("alice")
    site.execute(update(User).values(display_name="爱丽丝&admin=true", groups=["版主", "a,b", "c"]))
    browser = site.browser()

    response = browser.follow_here(browser.sign_in("alice", page=browser.visit(request())))

    assert told(response) == {
        "nonce": "cb68251e",
        "external_id": site.rows(select(User.sub))[0],
        "username": "alice",
        "name": "爱丽丝&admin=true",
        "email": "alice@example.com",
        "require_activation": "true",
        "groups": "版主,c",
    }


def test_a_newcomer_signs_up_on_the_way(site):
    browser = site.browser()
    form = browser.visit(request()).click("Sign up on this site only").forms[0]

    response = submit(form, username="bob", email="bob@example.com", password=PASSWORD)

    assert told(browser.follow_here(response))["username"] == "bob"


def test_a_verified_email_needs_no_activation(site, alice):
    site.execute(update(User).values(email_verified=True))

    assert told(alice.get(request()))["require_activation"] == "false"


def test_the_forum_can_fetch_an_uploaded_avatar(site, alice):
    with site.app.open_resource("static/avatar.png") as picture:
        submit(alice.get("/account").forms["profile"], avatar_file=Upload("a.png", picture.read()))

    avatar = site.http.get(told(alice.get(request()))["avatar_url"])

    assert avatar.content_type.startswith("image/")


def test_admins_are_named_only_if_configured(connect, alice, admin):
    assert "admin" not in told(admin.get(request(admin="true")))

    connect(provider={"sync_admins": True})

    assert [told(person.get(request()))["admin"] for person in (admin, alice)] == ["true", "false"]


def test_a_merchant_is_told_to_switch_account(merchant, alice):
    page = merchant.get(request(), status=403)
    assert "A merchant account cannot sign in to the forum." in page

    response = merchant.sign_in("alice", page=page.click("Switch account"))

    assert told(merchant.follow_here(response))["username"] == "alice"


def test_an_account_with_no_email_is_told_so(site, alice):
    site.execute(update(User).values(email=None, email_key=None))

    assert "needs an email address" in alice.get(request(), status=403)


@pytest.mark.parametrize(
    "url",
    [
        "https://elsewhere.example/session/sso_login",
        "https://talk.example/session/sso_login",
        f"{RETURN}/../../uploads",
        RETURN.replace("https", "http"),
    ],
)
def test_a_reply_goes_only_to_the_configured_forum(alice, url):
    assert "another address" in alice.get(request(return_sso_url=url), status=400)


def test_an_older_forums_request_is_answered(alice):
    """Its Base64 is broken into lines, and it names no address to return to."""
    sso = base64.encodebytes(b"nonce=" + b"a" * 80)

    assert told(alice.get(signed(sso)))["nonce"] == "a" * 80


@pytest.mark.parametrize(
    "url",
    [
        "/discourse/sso",
        "/discourse/sso?sso=%E4%B8%AD&sig=%FF",
        request().partition("&sig")[0],
        request().replace("sso=b", "sso=c"),
        request(SOURCE_SECRET),
    ],
)
def test_a_bad_signature_is_refused_before_any_sign_in(site, url):
    assert "signature is missing or wrong" in text_of(site.browser().get(url, status=400))


@pytest.mark.parametrize("content", [b"", b"nonce=", b"\xff", b"nonce=%FF", b"nonce=%00"])
def test_a_signed_message_that_makes_no_sense_is_refused(alice, content):
    assert "could not be understood" in alice.get(signed(base64.b64encode(content)), status=400)


def test_our_own_reply_is_not_a_request(alice):
    query = alice.get(request()).location.partition("?")[2]

    alice.get(f"/discourse/sso?{query}", status=400)
    alice.get(f"/login/discourse/return?{query}", status=400)
