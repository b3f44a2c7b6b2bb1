import pytest

from services.upstreams.kind import Key, Person
from tests.support.site import text_of
from tests.upstreams.providers.stand_ins import IN_WECHAT, WeChat
from tests.upstreams.providers.stand_ins.provider import as_json
from tests.upstreams.providers.trip import (
    DECLINED,
    NOT_CONFIRMED,
    SPENT,
    UNUSABLE,
    refusal_on,
)

PHONE = "Mozilla/5.0 (Linux; Android 15) Chrome/140.0 Mobile Safari/537.36"
ONLY_WEBSITE, ONLY_INSIDE = {"mp_id": "", "mp_secret": ""}, {"client_id": "", "client_secret": ""}


@pytest.fixture
def trip(trip_to):
    return trip_to(WeChat)


def test_the_browser_picks_the_app_and_unionid_joins_the_two(trip):
    url = trip.there.url
    union = Key(f"{url} unionid", "oUnion_6bmjr")
    keys = Key(f"{url} openid {WeChat.client_id}", "o012345_6bmjr"), union
    assert trip.person(is_again=True) == Person(keys=keys, name="小微🌸")
    assert trip.sent_to.endswith("#wechat_redirect")
    trip.user_agent = IN_WECHAT
    assert trip.person().keys == (Key(f"{url} openid {WeChat.mp_id}", "ofedcba_6bmjr"), union)


def test_the_first_key_outlasts_the_day_on_which_the_apps_are_bound(trip):
    trip.there.are_bound = False
    [before] = trip.person().keys
    trip.there.are_bound = True
    assert trip.person().keys[0] == before


@pytest.mark.parametrize(
    ("settings", "user_agent", "hint", "path"),
    [
        ({}, "Mozilla/5.0", "", "/connect/qrconnect"),
        ({}, IN_WECHAT, "", "/connect/oauth2/authorize"),
        ({}, PHONE, "open this page inside it, or scan", "/connect/qrconnect"),
        (ONLY_WEBSITE, IN_WECHAT, "from another screen", "/connect/qrconnect"),
        (ONLY_INSIDE, IN_WECHAT, "", "/connect/oauth2/authorize"),
    ],
)
def test_a_phone_is_told_what_it_needs(trip, settings, user_agent, hint, path):
    trip.set(**settings)
    trip.user_agent = user_agent
    button = trip.get("/login").html.select_one("a[href^='/login/with/']")
    note = button.find_next_sibling("p")
    assert (hint in note.text) if hint else not note
    assert trip.person()
    assert f"{path}?" in trip.sent_to


def test_a_service_account_alone_is_offered_only_inside_wechat(trip):
    trip.set(**ONLY_INSIDE)
    page = trip.get("/login")
    assert not page.html.select("#providers a")
    assert "open this page inside WeChat" in text_of(page)
    assert "open this page inside WeChat" in refusal_on(trip.begin())


def test_the_dummy_account_of_a_preview_is_refused(trip):
    trip.there.is_preview, trip.user_agent = True, IN_WECHAT
    assert "showing this site as a preview" in trip.refusal()


def test_authdeny_is_no_code(trip):
    trip.there.denial = {"code": "authdeny"}
    assert DECLINED in trip.refusal(trip.there.deny(trip.begin().location))


@pytest.mark.parametrize(
    ("path", "reply", "words"),
    [
        ("/sns/oauth2/access_token", {"errcode": 40163}, SPENT),
        ("/sns/userinfo", {"errcode": 40001, "openid": "o012345_6bmjr"}, NOT_CONFIRMED),
        ("/sns/userinfo", {"openid": "another", "unionid": "another"}, UNUSABLE),
    ],
)
def test_both_calls_are_checked(trip, path, reply, words):
    trip.there.replies[path] = as_json(reply)
    assert words in trip.refusal()


def test_a_nickname_that_is_cut_within_a_character_is_kept(trip):
    body = b'{"openid": "o012345_6bmjr", "nickname": "\xe5\xb0\x8f\x14\xf0\x9f"}'
    trip.there.replies["/sns/userinfo"] = 200, {}, body
    assert trip.person().name == "小\ufffd"


def test_the_admins_test_names_the_app_that_is_wrong(trip):
    trip.set(mp_secret="another")
    assert list(trip.faults()) == ["mp_secret"]
    trip.set(mp_id="wx0", client_secret="another")
    assert list(trip.faults()) == ["client_secret", "mp_id"]
