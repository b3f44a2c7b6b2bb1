"""Members of a real forum on their way to the example app."""

from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect

from tests.real_forums.community import ISSUER, MIN_ACTIVITY, MIN_DAYS
from tests.real_forums.forums.members import (
    ALICE,
    BANNED,
    CAREFUL,
    NEWCOMER,
    PASSWORD,
    SPAMMER,
    ZHANG,
)
from tests.real_forums.visitor import PHONE
from tests.support.live import wait_for


@pytest.mark.parametrize("member", [ALICE, ZHANG], ids=lambda member: member.ascii_name)
def test_a_member_arrives_with_their_name_avatar_and_standing(community, forum, guest, member):
    def picture(name, *selectors):
        if member is {"en": ALICE, "zh": ZHANG}[guest.language]:
            community.camera.take(guest, name, *selectors)

    page = guest.page
    guest.sign_in_at_forum(member)
    # An earlier test may have left their consent.
    guest.open_app(prompt="consent")
    picture("sign-in", ".gate-card")
    guest.continue_with_forum()

    guest.sees("See your forum ID, level, post count, credits, join date and whether you are muted")
    assert guest.colour_of(page.locator(".identity img")) == pytest.approx(member.colour, abs=8)
    picture("consent", ".gate-card")
    guest.arrives_as(member)
    assert guest.colour_of(page.get_by_alt_text("Your avatar")) == pytest.approx(
        member.colour, abs=8
    )
    shown = zip(*(page.locator(tag).all_inner_texts() for tag in ("dt", "dd")), strict=True)
    expected = {
        "Forum ID": forum.ids[member],
        "Joined": datetime.fromtimestamp(member.joined_at, UTC).date(),
        **forum.standing_of(member),
    }
    assert dict(shown) == {name: str(value) for name, value in expected.items()}
    picture("app", "main")

    page.get_by_role("link", name="Your page at the forum").click()
    expect(page.locator(forum.profile_heading).first).to_contain_text(member.name)


def test_a_signed_out_visitor_goes_through_the_forums_own_page(forum, guest):
    guest.open_app()
    guest.continue_with_forum()
    expect(forum.find_sign_in_form(guest.page)).to_be_visible()
    assert guest.page.url.startswith(f"{forum.url}/")
    assert not guest.is_signed_in

    forum.sign_in(guest.page, CAREFUL)

    guest.arrives_as(CAREFUL)


def test_a_signed_out_visitor_on_a_phone_is_led_back_too(forum, new_guest):
    """Discuz! has other pages for it."""
    guest = new_guest(device=PHONE)
    guest.open_app()
    guest.continue_with_forum()

    forum.sign_in(guest.page, ZHANG)

    guest.arrives_as(ZHANG)


def test_a_wrong_password_or_answer_at_the_forum_can_be_put_right(forum, guest):
    guest.open_app()
    guest.continue_with_forum()
    forum.fail_to_sign_in(guest.page, CAREFUL)
    assert not guest.is_signed_in

    forum.sign_in(guest.page, CAREFUL)

    guest.arrives_as(CAREFUL)


def test_a_password_here_leads_to_the_same_account_until_it_is_turned_off(community, new_guest):
    def by_password():
        guest = new_guest()
        guest.open_app()
        if (folded := guest.page.locator("main summary")).count():
            folded.click()
        guest.fill("main", username=community.forum.login_of(ZHANG), password=PASSWORD)
        guest.click("Sign in")
        return guest

    by_bridge = new_guest()
    by_bridge.sign_in_at_forum(ZHANG)
    by_bridge.open_app()
    by_bridge.continue_with_forum()
    sub = by_bridge.arrives_as(ZHANG)

    community.owner.set_passwords(ISSUER, allowed=True)
    try:
        assert by_password().arrives_as(ZHANG) == sub
    finally:
        community.owner.set_passwords(ISSUER, allowed=False)
    refused = by_password()
    expect(refused.page.get_by_role("alert")).to_be_visible()
    assert not refused.is_signed_in


def test_a_banned_member_is_kept_out(forum, guest):
    guest.open_app()
    guest.continue_with_forum()

    if forum.refuses_the_banned:
        forum.fail_as_banned(guest.page, BANNED)
    else:
        forum.sign_in(guest.page, BANNED)
        guest.sees("This account is banned or suspended at the forum.")

    assert not guest.is_signed_in


def test_a_ban_ends_a_sign_in_and_voids_a_message_from_before_it(forum, new_guest):
    inside, on_the_way = new_guest(), new_guest()
    inside.sign_in_at_forum(SPAMMER)
    inside.open_app()
    inside.continue_with_forum()
    inside.arrives_as(SPAMMER)
    on_the_way.sign_in_at_forum(SPAMMER)
    reply = on_the_way.catch_reply()

    forum.ban(SPAMMER)

    assert on_the_way.page.goto(reply).status == 403
    expect(on_the_way.control("Go to the forum")).to_have_attribute("href", forum.url)
    assert not on_the_way.is_signed_in
    wait_for(lambda: not inside.is_signed_in, "the ban to end the sign-in")


def test_a_member_under_the_minimum_is_told_and_gets_in_once_they_reach_it(community, forum, guest):
    guest.sign_in_at_forum(NEWCOMER)
    guest.open_app()
    guest.continue_with_forum()

    guest.sees("At least %(num)d days as a member", num=MIN_DAYS)
    if community.plan.activity == "min_level":
        guest.sees("Level %(num)d or higher", num=MIN_ACTIVITY)
        guest.sees("Your level is %(num)d.", num=NEWCOMER.posts)
    else:
        guest.sees("At least %(num)d posts", num=MIN_ACTIVITY)
        guest.sees("You have %(num)d.", num=NEWCOMER.posts)
    expect(guest.control("Allow")).to_have_count(0)

    forum.set_standing(NEWCOMER, like=CAREFUL)

    def is_let_in():
        guest.page.wait_for_timeout(1000)
        guest.click("Check again")
        guest.page.wait_for_load_state()
        return guest.control("Allow").is_visible()

    wait_for(is_let_in, "the new standing")
    guest.arrives_as(NEWCOMER)


def test_a_lost_password_and_a_new_account_are_the_forums_business(forum, guest):
    for link, form in (
        ("Forgot password?", forum.lost_password_form),
        ("Create an account", forum.sign_up_form),
    ):
        guest.open_app()
        guest.click(link)

        expect(guest.page.locator(form)).to_be_visible()
        assert guest.page.url.startswith(f"{forum.url}/")


def test_the_doctor_finds_nothing_wrong_with_the_forum(community):
    said = community.instance.run("doctor")

    assert said.returncode == 0, said.stdout
    assert f"The bridge passed its test at {community.forum.url}/paifang.php" in said.stdout
