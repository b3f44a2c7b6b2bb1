"""What apps learn of a Discourse member."""

import json

import pytest

from services.sources.discourse import profiles
from tests.sources.discourse.forum import API_KEY
from tests.sources.discourse.test_bans import WEBHOOK_SECRET, call
from tests.sources.discourse.test_provider import request, told
from tests.sources.discourse.test_source import arrive, members
from tests.sources.forums.test_profiles import JOINED, NO_AVATAR, learnt

LISTED = {
    "id": 42,
    "username": "小明",
    "email": "ming+bbs@example.com",
    "name": "Ming",
    "avatar_template": "/user_avatar/talk.example/ming/{size}/9_2.png",
    "trust_level": 2,
    "post_count": 128,
    "created_at": "2017-07-14T02:40:00.000Z",
}
FAR_OFF = "3026-01-01T00:00:00.000Z"


@pytest.fixture
def sign_in(site, merchant):
    """Returns a function that says what the member's app learns."""
    app = merchant.register(scopes=["profile", "forum"])

    def sign_in(**fields):
        token = arrive(site, **fields).tokens_for(app)["access_token"]
        return lambda: learnt(app.userinfo(token).json)

    return sign_in


def take_turn(site):
    assert profiles.JOB in site.app.extensions["scheduler"].jobs
    site.run_job(profiles.JOB)


def test_a_reply_alone_gives_the_profile_and_the_level(site, forum, connect, sign_in):
    groups = "trust_level_0,trust_level_1,not_trust_level_4,trust_level_3_fans"
    now = sign_in(name="Ming", avatar_url="https://cdn.example/a.png", groups=groups)
    take_turn(site)
    assert now() == {
        **{"name": "Ming", "picture": "https://cdn.example/a.png", "id": "42", "level": 1},
        "profile": f"{forum.url}/u/%E5%B0%8F%E6%98%8E",
    }
    assert forum.requests == []
    assert sign_in(avatar_url="javascript:x", groups="")().keys() == now().keys() - {"level"}
    assert (now()["name"], now()["picture"]) == ("小明", NO_AVATAR)


def test_with_a_key_a_newcomer_has_every_figure_and_they_follow(site, forum, connect, sign_in):
    connect(source={"api_key": API_KEY})
    forum.listed = [*({"id": 100 + number, "email": "a@b.c"} for number in range(150)), LISTED]
    now = sign_in()
    first = {
        **{"name": "Ming", "id": "42", "profile": f"{forum.url}/u/%E5%B0%8F%E6%98%8E"},
        **{"level": 2, "posts": 128, "joined_at": JOINED, "muted": False},
        "picture": f"{forum.url}/user_avatar/talk.example/ming/240/9_2.png",
    }
    assert now() == first

    letter = "/letter_avatar_proxy/v4/letter/m/8c91f0/{size}.png"
    changes = {"username": "ming", "name": None, "avatar_template": letter, "trust_level": 3}
    forum.listed[-1] = LISTED | changes | {"silenced_till": FAR_OFF}
    take_turn(site)
    followed = {"name": "小明", "picture": NO_AVATAR, "profile": f"{forum.url}/u/ming"}
    assert now() == first | followed | {"level": 3, "muted": True}

    forum.listed[-1] = LISTED | {"silenced_till": "2020-01-01T00:00:00.000Z"}
    take_turn(site)
    assert now() == first


def test_a_turn_keeps_within_its_calls_and_starts_with_the_active(site, forum, connect, sign_in):
    connect(source={"api_key": API_KEY})
    now = sign_in()
    forum.listed = [*({"id": 100 + number} for number in range(2000)), LISTED]
    forum.active = [LISTED]
    forum.requests.clear()
    take_turn(site)
    assert (len(forum.requests), now()["posts"]) == (10, 128)


def test_a_refused_key_stops_no_sign_in_and_loses_no_figure(site, forum, connect, sign_in):
    connect(source={"api_key": API_KEY})
    forum.listed = [LISTED]
    now = sign_in()
    connect(source={"api_key": "revoked"})
    take_turn(site)
    assert (sign_in()()["posts"], now()["level"]) == (128, 0)
    assert sign_in(external_id="43")()["id"] == "43"


def test_figures_that_nothing_follows_any_more_go(site, forum, connect, configure, sign_in):
    connect(source={"api_key": API_KEY})
    forum.listed = [LISTED]
    assert "posts" in sign_in()()
    connect()
    now = sign_in()
    assert now().keys() == {"name", "picture", "profile", "id", "level"}
    configure(discourse=None)
    take_turn(site)
    assert now().keys() == {"name", "picture", "id"}


def test_another_forum_is_told_their_name_and_avatar(site, connect):
    member = arrive(site, name="Ming", avatar_url="https://cdn.example/a.png")
    fields = told(member.get(request()))
    assert (fields["name"], fields["avatar_url"]) == ("Ming", "https://cdn.example/a.png")


def test_the_webhook_brings_figures_and_an_odd_one_hides_nothing(site, connect, sign_in):
    def tell(event, **changes):
        call(site, event, json.dumps({"user": LISTED | changes}).encode())

    connect(source={"webhook_secret": WEBHOOK_SECRET})
    now = sign_in()
    tell("user_promoted")
    assert (now()["level"], now()["posts"], "muted" in now()) == (2, 128, False)
    tell("user_updated", trust_level=[3], post_count=129, name=7, avatar_template={})
    assert (now()["level"], now()["posts"], now()["name"]) == (2, 129, "小明")

    tell("user_updated", silenced_till=FAR_OFF)
    assert now()["muted"] is True
    tell("user_updated")
    assert now()["muted"] is False

    tell("user_destroyed", post_count="many")
    tell("user_logged_out")
    [user] = members(site)
    assert {user.source_name, user.source_avatar_url, user.source_profile_url, user.standing} == {
        None
    }
