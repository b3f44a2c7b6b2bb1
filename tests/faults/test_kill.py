"""`kill -9` under load loses nothing that was acknowledged, and lets nothing be spent twice."""

import random
import sqlite3
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress

import pytest

from core.storage.valkey import Lease
from tests.faults.callers import CONNECTION_LOST, over_http, person_and_app, valkey_of
from tests.faults.ledger import Ledger
from tests.support.live import Instance, serving, wait_for

pytestmark = pytest.mark.slow

KILLS = 20
CALLERS = 4


def kill_under_load(server, person, app, delay):
    ledger = Ledger(app)

    def work():
        with suppress(*CONNECTION_LOST):
            while True:
                ledger.work(person)

    with ThreadPoolExecutor(CALLERS) as pool:
        callers = [pool.submit(work) for _ in range(CALLERS)]
        try:
            wait_for(lambda: ledger.rounds or any(caller.done() for caller in callers), "load")
            time.sleep(delay)
            stopped_early = any(caller.done() for caller in callers)
        finally:
            server.kill()
    for caller in callers:
        caller.result()
    assert not stopped_early
    return ledger


def test_twenty_kills_under_load_break_no_promise(instance):
    instance.configure("rate_limit_scale = 100")
    moments, ledgers = random.Random(9), []
    with ExitStack() as stack:
        server = stack.enter_context(serving(instance, workers=2))
        person, app = person_and_app(over_http(instance.port))
        person.tokens_for(app)
        for kill in range(KILLS):
            if kill == KILLS // 2 and "PAIFANG_REDIS_URL" not in instance.env:
                # So far Valkey has gone down with the server. From now on its codes survive.
                stack.callback(Lease(instance.folder).release)
            ledgers.append(kill_under_load(server, person, app, moments.uniform(0, 0.15)))

            server = stack.enter_context(serving(instance, workers=2))

            assert ledgers[-1].broken_promises() == {}, f"after kill {kill + 1}"
        assert [ledger.lasting_losses() for ledger in ledgers] == [{}] * KILLS


def test_the_check_notices_every_kind_of_lost_write(tmp_path_factory):
    instance = Instance(tmp_path_factory.mktemp("e") / "i")
    with (
        serving(instance),
        closing(sqlite3.connect(instance.folder / "paifang.db")) as database,
        closing(sqlite3.connect(":memory:")) as earlier,
        valkey_of(instance) as valkey,
    ):
        person, app = person_and_app(over_http(instance.port))
        doomed, code = app.own_token().json["access_token"], person.code_for(app)
        token = person.tokens_for(app)["refresh_token"]
        database.backup(earlier)
        stored = {key: valkey.get(key) for key in valkey.keys("paifang:pfc:*")}

        ledger = Ledger(app)
        ledger.work(person)
        app.call("/oauth/revoke", token=doomed)
        app.redeem(code)
        app.refresh(token)
        ledger.revoked.add(doomed)
        ledger.codes.add(code)
        ledger.refresh_tokens.add(token)
        ledger.uses.update([code, token])

        earlier.backup(database)
        valkey.mset(stored)

        assert ledger.broken_promises() == {
            "token lost": 4,
            "revocation lost": 1,
            "app lost": 1,
            "code worked twice": 1,
            "refresh token worked twice": 1,
        }
