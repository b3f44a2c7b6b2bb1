"""Simultaneous requests, against a server with several workers."""

import pytest

from tests.oauth.test_races import race
from tests.support.site import CALLBACK, fill
from tests.support.teams import Team

RACERS = 6


def statuses(forms):
    return sorted(race(lambda number: forms[number].submit(status="*").status_int, len(forms)))


@pytest.fixture(scope="module")
def people(live):
    return [live.person(f"racer{number}") for number in range(RACERS)]


def test_one_link_admits_one_person(live, people):
    team = Team(live.person("host"))
    link = team.invite()

    assert statuses([person.get(link).forms["join"] for person in people]) == [303] + [404] * 5
    assert len(team.members()) == 2


def test_one_owner_stays_when_all_leave(people):
    team = Team(people[0])
    for person in people[1:]:
        team.add(person, "owner")

    forms = [person.get(f"{team.url}/leave").forms["confirm"] for person in people]

    assert statuses(forms) == [303] * 5 + [409]


def test_the_sites_quota_holds(live):
    person = live.person("busy")
    forms = [
        fill(person.get("/console/new-app").forms["app"], name="Reader", redirect_uris=CALLBACK)
        for _ in range(49 + RACERS)
    ]
    for form in forms[RACERS:]:
        form.submit(status=200)

    assert statuses(forms[:RACERS]) == [200] + [400] * 5


def test_the_limit_on_organizations_holds(live):
    person = live.person("founder")
    forms = [
        fill(person.get("/console/organizations/new").forms["organization"], name="Acme Ltd")
        for _ in range(8 + RACERS)
    ]
    for form in forms[RACERS:]:
        form.submit(status=303)

    assert statuses(forms[:RACERS]) == [303] + [400] * 5
