"""Simultaneous requests, against a server with several workers."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from services.apps.app_details import DEVICE_GRANT

RACERS = 20
ROUNDS = 3


def race(action, racers=RACERS):
    start = threading.Barrier(racers)

    def run(number):
        start.wait()
        return action(number)

    with ThreadPoolExecutor(racers) as pool:
        return list(pool.map(run, range(racers)))


def outcomes(responses):
    return Counter(response.json.get("error", "success") for response in responses)


@pytest.fixture(scope="module")
def person(live):
    return live.person("racer")


@pytest.mark.parametrize("kind", ["public", "confidential"])
def test_one_code_is_redeemed_once(person, kind):
    app = person.register(type=kind)
    for _ in range(ROUNDS):
        code = person.code_for(app)

        responses = race(lambda _, code=code: app.redeem(code, status="*"))

        assert outcomes(responses) == {"success": 1, "invalid_grant": RACERS - 1}


@pytest.mark.parametrize("kind", ["public", "confidential"])
def test_one_refresh_token_is_redeemed_once(person, kind):
    app = person.register(type=kind)
    for _ in range(ROUNDS):
        token = person.tokens_for(app)["refresh_token"]

        responses = race(lambda _, token=token: app.refresh(token, status="*"))

        assert outcomes(responses) == {"success": 1, "invalid_grant": RACERS - 1}


def test_one_device_code_is_redeemed_once(person):
    app = person.register(grant_types=[DEVICE_GRANT])
    started = app.call("/oauth/device_authorization").json
    person.decide(person.get(started["verification_uri_complete"]).forms[0].submit().follow())
    fields = {"grant_type": DEVICE_GRANT, "device_code": started["device_code"]}

    responses = race(lambda _: app.call("/oauth/token", "*", **fields))

    assert outcomes(responses) == {"success": 1, "invalid_grant": RACERS - 1}


def test_first_approvals_in_many_tabs_all_work(person):
    app = person.register()
    tabs = [person.visit(app.authorize_url()) for _ in range(8)]

    responses = race(lambda number: person.decide(tabs[number]), len(tabs))

    assert all("code=" in response.location for response in responses)


def test_one_name_is_taken_once(live):
    forms = [live.browser().get("/signup").forms[0] for _ in range(8)]
    for number, form in enumerate(forms):
        form["username"], form["email"] = "Wanted", f"{number}@example.com"
        form["password"] = "long enough"

    responses = race(lambda number: forms[number].submit(status="*"), len(forms))

    assert Counter(response.status_int for response in responses) == {303: 1, 400: 7}


def test_parallel_guesses_get_no_more_answers_than_the_limit(instance):
    with instance.start(workers=3):
        browsers = [instance.browser() for _ in range(RACERS)]
        pages = [browser.get("/login") for browser in browsers]

        responses = race(lambda number: browsers[number].sign_in("root", page=pages[number]))

    assert Counter(response.status_int for response in responses) == {400: 10, 429: RACERS - 10}
