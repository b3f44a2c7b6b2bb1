"""A Discourse member who reaches an app's minimum while they are signed in here."""

from tests.apps.test_minimums import again, lacks
from tests.sources.discourse.forum import API_KEY
from tests.sources.discourse.test_profiles import LISTED
from tests.sources.discourse.test_source import arrive
from tests.support.site import query_of


def test_with_a_key_the_forum_is_asked_again(site, forum, connect, merchant, public_app):
    connect(source={"api_key": API_KEY})
    forum.listed = [LISTED]
    merchant.edit(public_app, min_level="3")
    member = arrive(site)
    page = member.visit(public_app.authorize_url())
    assert lacks(page) == [
        "Level 3 or higher The member's trust level, from 0 to 4. Your level is 2."
    ]

    forum.listed = [LISTED | {"trust_level": 3}]

    assert "code" in query_of(member.decide(again(member, page)).location)


def test_without_one_a_new_sign_in_is_offered(site, connect, merchant, public_app):
    merchant.edit(public_app, min_level="2")
    member = arrive(site, groups="trust_level_1")
    page = member.visit(public_app.authorize_url())
    assert lacks(page)
    assert page.click("sign in again").html.select("[href^='/login/discourse']")

    arrive(site, groups="trust_level_2")

    assert "code" in query_of(member.decide(again(member, page)).location)
