"""A real bridge's message works once, in one browser, as written, and says whether it is fresh."""

from base64 import b64decode, b64encode
from urllib.parse import parse_qsl, urlencode

import pytest
from playwright.sync_api import expect

from tests.real_forums.community import ISSUER
from tests.real_forums.forums.members import ALICE, ZHANG

EXPIRED = "This sign-in is unknown here, or has expired"


def altered(url, **changes):
    address, _, query = url.partition("?")
    message = dict(parse_qsl(query))
    fields = dict(parse_qsl(b64decode(message["sso"]).decode()))
    assert changes.keys() <= fields.keys()
    sso = b64encode(urlencode(fields | changes).encode())
    return f"{address}?{urlencode(message | {'sso': sso})}"


@pytest.fixture
def alice(guest):
    guest.sign_in_at_forum(ALICE)
    return guest


def test_a_message_works_once(alice):
    reply = alice.catch_reply()
    cookies = alice.context.cookies()
    alice.page.goto(reply)
    alice.arrives_as(ALICE)
    # The same browser as it was, so that only the first use stands in the way.
    alice.context.clear_cookies()
    alice.context.add_cookies(cookies)

    assert alice.page.goto(reply).status == 400
    alice.sees(EXPIRED)
    assert not alice.is_signed_in


def test_a_message_works_only_in_its_own_browser(alice, new_guest):
    reply, other = alice.catch_reply(), new_guest()
    other.open_app()

    assert other.page.goto(reply).status == 400
    other.sees(EXPIRED)
    assert not other.is_signed_in


def test_an_altered_message_is_refused_and_starting_again_works(forum, alice):
    reply = altered(alice.catch_reply(), external_id=forum.ids[ZHANG])

    assert alice.page.goto(reply).status == 400
    alice.sees("You could not be signed in")
    assert not alice.is_signed_in
    alice.click("Start again")
    alice.continue_with_forum()
    alice.arrives_as(ALICE)


def test_the_bridge_answers_to_no_other_address(forum, alice):
    alice.open_app()
    request = alice.catch(f"{forum.url}/paifang.php*", alice.continue_with_forum)

    assert (
        alice.page.goto(altered(request, return_sso_url="https://app.example.net/")).status == 400
    )
    expect(alice.page.get_by_text("This link was not made for this bridge")).to_be_visible()


@pytest.mark.parametrize(
    "demand", [{"prompt": "login"}, {"max_age": 0}, {"max_age": 3600}], ids=str
)
def test_a_fresh_sign_in_is_made_at_the_forum(forum, alice, demand):
    """Paifang cannot know the age of the sign-in at the forum, so no `max_age` is met by it."""
    alice.open_app()
    alice.continue_with_forum()
    sub = alice.arrives_as(ALICE)
    alice.sign_out_of_app()

    alice.open_app(**demand)
    alice.continue_with_forum()
    alice.click("Continue")
    forum.sign_in(alice.page, ALICE)

    assert alice.arrives_as(ALICE) == sub


def test_an_old_sign_in_at_the_forum_does_not_pass_for_a_fresh_one(forum, alice):
    alice.open_app(prompt="login")
    alice.continue_with_forum()
    request = alice.catch(f"{forum.url}/paifang.php*", lambda: alice.click("Continue"))

    # Past the step at which the bridge signs the browser out.
    alice.page.goto(f"{request}&step=2", referer=None, wait_until="commit")

    alice.page.wait_for_url(f"{ISSUER}/**")
    alice.sees("The forum could not confirm that you have just signed in there. Please try again.")
    assert not alice.is_signed_in
