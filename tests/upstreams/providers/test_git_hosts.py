"""GitHub and Gitee."""

import pytest

from services.upstreams.kind import Key, Person
from tests.support.site import query_of
from tests.upstreams.providers.stand_ins import Gitee, GitHub
from tests.upstreams.providers.stand_ins.provider import as_json
from tests.upstreams.providers.trip import NOT_SET_UP, UNUSABLE


@pytest.mark.parametrize(
    ("kind", "subject", "login", "name"),
    [(GitHub, "583231", "octocat", "The Octocat"), (Gitee, "7654321", "mayun", "码云")],
)
def test_a_person_has_their_number_and_their_primary_email(trip_to, kind, subject, login, name):
    trip = trip_to(kind)
    assert trip.person(is_again=True) == Person(
        keys=(Key(trip.there.url, subject),),
        username=login,
        name=name,
        email=f"{login}@example.org",
        email_verified=True,
    )


@pytest.mark.parametrize(
    ("kind", "emails"),
    [
        (GitHub, None),
        (GitHub, [{"email": "a@example.org", "primary": True, "verified": False}]),
        (GitHub, [{"email": "a@example.org", "primary": True, "verified": "false"}, 7]),
        (Gitee, None),
        (Gitee, [{"email": "a@example.org", "state": "unconfirmed", "scope": ["primary"]}]),
        (Gitee, [{"email": "a@example.org", "state": "confirmed", "scope": "not_primary"}]),
    ],
)
def test_the_profiles_email_is_not_taken_as_verified(trip_to, kind, emails):
    trip = trip_to(kind)
    trip.there.emails, trip.there.person["email"] = emails, "public@example.org"
    person = trip.person()
    assert (person.email, person.email_verified) == ("public@example.org", False)


def test_githubs_iss_may_be_absent_but_not_another(trip_to):
    trip = trip_to(GitHub)
    trip.there.sends = {}
    assert trip.person().username == "octocat"
    trip.there.sends = {"iss": "https://other.example"}
    assert UNUSABLE in trip.refusal()
    assert len(trip.there.asked_at("/login/oauth/access_token")) == 1


def test_github_lets_someone_pick_another_account(trip_to):
    trip = trip_to(GitHub)
    assert "prompt" not in query_of(trip.begin().location)
    assert query_of(trip.begin(is_again=True).location)["prompt"] == "select_account"


def test_github_enterprise_has_its_api_under_a_path(trip_to):
    trip = trip_to(GitHub)
    trip.there.api_path = "/api/v3"
    trip.set(api_url=f"{trip.there.url}/api/v3/")
    person = trip.person()
    assert person.email == "octocat@example.org"
    assert person.keys[0].realm == f"{trip.there.url}/api/v3"


def test_a_callback_that_github_does_not_know_is_named_to_the_admin(trip_to):
    trip = trip_to(GitHub)
    trip.there.replies["/login/oauth/access_token"] = as_json({"error": "redirect_uri_mismatch"})
    assert NOT_SET_UP in trip.refusal()
    assert "The callback that is registered there" in trip.faults()[""]


@pytest.mark.parametrize("subject", [None, "", " ", True, 1.5, [1], "a\0b", "x" * 256])
def test_an_odd_id_is_refused(trip_to, subject):
    trip = trip_to(GitHub)
    trip.there.person["id"] = subject
    assert UNUSABLE in trip.refusal()


def test_an_odd_profile_is_tidied(trip_to):
    trip = trip_to(GitHub)
    trip.there.person |= {"login": {"a": 1}, "name": " A\0\u202e\n B" + "c" * 500}
    trip.there.emails = [{"email": "no address", "primary": True, "verified": True}]
    person = trip.person()
    assert (person.username, person.name) == ("", "A B" + "c" * 95)
    assert (person.email, person.email_verified) == (None, False)
