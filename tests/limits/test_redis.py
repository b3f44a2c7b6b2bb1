"""Nobody can fill Redis, or use up the room that others need to sign in."""

import time
from functools import partial

import pytest
from sqlalchemy import update

from core import clock
from models import Client
from services.apps.app_details import DEVICE_GRANT
from services.errors import TooManyAttempts
from services.limits.throttle import Limit
from tests.limits.callers import consent_by_json, flood, program, signs_in
from tests.support.factors import Key, Phone, halfway
from tests.support.signer import Signer
from tests.support.site import ISSUER, PASSWORD, query_of

# About 24 KiB, as it is stored.
BULKY = {"nonce": "\x01" * 4000}
MIB = 2**20


@pytest.fixture
def bob(site):
    site.create_account("bob")


def ask(http, app, **parameters):
    return http.post("/oauth/authorize", app.authorize_parameters(**parameters), status="*")


def test_one_account_cannot_fill_redis_by_json_consent(site, alice, bob, public_app):
    token = site.console_token("alice")

    assert flood(partial(consent_by_json, site.http, token, public_app, **BULKY), 100) < 50

    elsewhere = program(site, "203.0.113.1")
    assert consent_by_json(elsewhere, token, public_app).status_int == 429
    assert signs_in(site, "bob", public_app, address="192.0.2.200")


def test_the_ration_comes_back_when_the_refusal_says(site, configure, alice, public_app):
    configure(rate_limit_scale=0.01)
    approve = partial(consent_by_json, site.http, site.console_token("alice"), public_app)
    flood(approve, 20)
    wait = int(approve().headers["Retry-After"])

    site.redis.delete(*(key for key in site.redis.keys("*") if 0 <= site.redis.ttl(key) <= wait))

    assert wait <= 600
    assert approve().status_int == 200


def test_a_signed_in_browser_spends_its_account_and_not_its_address(
    site, configure, alice, bob, public_app
):
    configure(rate_limit_scale=0.05)

    flood(partial(ask, alice, public_app, **BULKY), 10)

    assert signs_in(site, "bob", public_app)


def test_one_address_gains_little_from_many_accounts(site, configure, bob, public_app):
    configure(rate_limit_scale=0.1)
    approved = []
    for number in range(12):
        site.create_account(f"mule{number}")
        token = site.console_token(f"mule{number}")
        approved.append(flood(partial(consent_by_json, site.http, token, public_app, **BULKY), 10))

    assert approved[0] > 3
    assert approved[-1] == 0
    assert signs_in(site, "bob", public_app, address="192.0.2.200")


def test_many_addresses_do_not_stop_a_stranger_elsewhere(site, configure, bob, public_app):
    configure(rate_limit_scale=0.04)

    for host in range(40):
        flood(partial(ask, program(site, f"198.51.100.{host}"), public_app, **BULKY), 10)

    assert signs_in(site, "bob", public_app)


def test_the_addresses_of_one_ipv6_customer_share_a_ceiling(site, configure, public_app):
    configure(rate_limit_scale=0.04)

    def stored_from(address):
        return flood(partial(ask, program(site, address), public_app, **BULKY), 10)

    assert [stored_from(f"2001:db8:0:{subnet}::1") for subnet in range(5)][-1] == 0
    assert stored_from("2001:db8:1::1") > 0


def test_a_flood_of_second_steps_stops_neither_a_neighbour_nor_the_owner(site, configure, alice):
    Phone.of(alice)
    Phone.of(site.person("bob"))
    configure(rate_limit_scale=0.005)

    flood(lambda: site.browser().sign_in("bob"), 20)

    assert "otp" in halfway(site)[1].forms[0].fields
    assert site.browser("203.0.113.1").sign_in("bob").status_int == 303


def test_nor_does_a_flood_of_passkey_sign_ins(site, configure, alice):
    alices, bobs = Key.of(alice), Key.of(site.person("bob"))
    configure(rate_limit_scale=0.001)

    flood(lambda: bobs.sign_in(site.browser()), 30)

    assert alices.sign_in(site.browser()).status_int == 303


def test_a_front_end_cannot_renew_a_pushed_request_for_ever(site, configure, public_app):
    handle = public_app.call("/oauth/par", 201, **public_app.authorize_parameters(**BULKY))
    configure(rate_limit_scale=0.05, consent_url="https://front.example/consent")
    sent = {"client_id": public_app.client_id, "request_uri": handle.json["request_uri"]}

    def renew():
        response = site.http.get("/oauth/authorize", sent, status="*")
        sent.update(query_of(response.headers.get("Location", "")))
        return response

    assert flood(renew, 10) > 0


@pytest.mark.parametrize("path", ["/oauth/par", "/oauth/device_authorization"])
def test_other_waiting_requests(site, configure, merchant, path):
    app = merchant.register(grant_types=["authorization_code", DEVICE_GRANT])
    configure(rate_limit_scale=0.003)
    fields = app.authorize_parameters()

    flood(lambda: site.http.post(path, fields, status="*"), 20)

    program(site, "203.0.113.1").post(path, fields)


def test_a_verified_app_pushes_ten_times_as_much(site, configure, confidential_app):
    configure(rate_limit_scale=0.002)
    app = confidential_app
    push = partial(app.call, "/oauth/par", "*", **app.authorize_parameters())
    assert flood(push, 10) == 6

    site.execute(update(Client).values(verified_at=clock.now()))

    assert 45 < flood(push, 60) <= 54


def test_proofs_are_charged_to_the_tokens_holder(site, configure, alice, public_app):
    key, bob = Signer(), site.person("bob")
    first, second = (
        public_app.redeem(person.code_for(public_app), headers=key.proof()).json["access_token"]
        for person in (alice, bob)
    )
    configure(rate_limit_scale=0.002)

    def userinfo(token):
        proof = key.proof("/oauth/userinfo", "GET", token)
        return site.http.get("/oauth/userinfo", headers=proof, status="*")

    flood(partial(userinfo, first), 20)

    assert userinfo(second).status_int == 200


def test_made_up_names_do_not_make_counters_without_end(site, configure, confidential_app):
    configure(rate_limit_scale=0.02)
    before = site.redis.dbsize()

    for number in range(40):
        confidential_app.own_token(client_id=f"app{number}", status=[401, 429])
        body = {"email": f"{number}", "password": PASSWORD, "account_type": "user"}
        site.http.post_json("/api/v1/auth/register", body, status=[400, 429])

    assert site.redis.dbsize() - before < 20


def test_a_limit_on_what_the_caller_chooses_is_rationed_too(site, configure):
    configure(rate_limit_scale=0.001)
    limit = Limit("careless", 10, minutes=10)

    def count_many():
        for subject in range(30):
            limit.spend(subject)

    with site.app.test_request_context(), pytest.raises(TooManyAttempts):
        count_many()

    assert 0 < len(site.redis.keys("*careless*")) <= 20


class TestAValkeyThatFills:
    @pytest.fixture
    def site(self, site_with):
        return site_with(redis_url="", issuer=ISSUER)

    def leave_free(self, site, part):
        site.redis.setrange("filler", 20 * MIB, "x")
        used = site.redis.info("memory")["used_memory"]
        site.redis.config_set("maxmemory", int(used / (1 - part)))
        # A worker looks once a second.
        time.sleep(1.1)

    def test_floods_stop_short_of_full_and_people_sign_in(self, site, bob, public_app):
        self.leave_free(site, 0.12)

        for host in range(3):
            flood(partial(ask, program(site, f"198.51.100.{host}"), public_app, **BULKY), 15)

        assert signs_in(site, "bob", public_app)

    def test_the_last_of_it_is_for_signing_in(self, site, bob, public_app):
        self.leave_free(site, 0.03)
        browser = site.browser()

        assert ask(browser, public_app).status_int == 503

        assert browser.sign_in("bob").status_int == 303
        assert public_app.works(browser.tokens_for(public_app)["access_token"])
