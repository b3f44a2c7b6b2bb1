from dataclasses import replace

import pytest
import webtest

from tests.support.site import PASSWORD, submit


def guess(site, name, address, times=1):
    browser = site.browser(address)
    return [browser.sign_in(name, "a wrong guess").status_int for _ in range(times)]


def at(app, address):
    return replace(app, http=webtest.TestApp(app.http.app, extra_environ={"REMOTE_ADDR": address}))


def assert_throttled(response):
    assert response.status_int == 429
    assert 0 < int(response.headers["Retry-After"]) <= 3600


@pytest.mark.parametrize("name", ["alice", "nobody"])
def test_guessing_stops_whether_or_not_the_account_exists(site, name):
    site.create_account("alice")

    assert guess(site, name, "198.51.100.1", 10) == [400] * 10

    # The right password too, or the limit would stop no guessing.
    assert_throttled(site.browser("198.51.100.1").sign_in(name.upper()))


def test_a_stranger_on_many_addresses_is_slowed_and_locks_nobody_out(site):
    site.create_account("alice")
    for host in range(3):
        guess(site, "alice", f"198.51.100.{host}", 10)

    assert guess(site, "alice", "198.51.100.9", 3) == [400, 400, 429]
    assert site.browser("203.0.113.1").sign_in("alice").status_int == 303


def test_a_stranger_on_the_same_address_does_not_lock_out_a_known_browser(site, alice):
    alice.get("/logout").forms[0].submit()
    assert guess(site, "alice", "192.0.2.1", 11)[-1] == 429

    assert alice.sign_in("alice").status_int == 303


def test_a_stranger_at_a_known_browser_is_stopped_and_locks_no_other_out(site, alice):
    home = site.browser("203.0.113.1")
    home.sign_in("alice")

    assert [alice.sign_in("alice", "wrong").status_int for _ in range(21)] == [400] * 20 + [429]
    assert home.sign_in("alice").status_int == 303


def test_a_browser_is_known_only_for_its_own_account(site, alice):
    site.create_account("bob")
    guess(site, "bob", "192.0.2.1", 10)

    assert_throttled(alice.sign_in("bob"))


def test_a_campus_behind_one_address_signs_in(site, configure):
    configure(rate_limit_scale=0.05)
    site.create_account("alice")
    for number in range(30):
        guess(site, f"user{number}", "192.0.2.1")

    assert {site.browser().sign_in("alice").status_int for _ in range(30)} == {303}


def test_one_address_cannot_try_a_password_on_every_account(site, configure):
    configure(rate_limit_scale=0.02)
    site.create_account("alice")

    statuses = [guess(site, f"user{number}", "198.51.100.1")[0] for number in range(20)]

    assert statuses == [400] * 2 + [429] * 18
    assert_throttled(site.browser("198.51.100.1").sign_in("alice"))


def test_a_redis_too_full_to_count_lets_nobody_in(site_with):
    site = site_with(redis_url="")
    site.create_account("alice")
    site.redis.config_set("maxmemory", 1)

    assert site.browser().sign_in("alice").status_int == 503
    site.http.get("/readyz", status=503)


def test_an_ipv6_subscriber_counts_as_one_address(site):
    statuses = [guess(site, "alice", f"2001:db8::{host + 1:x}")[0] for host in range(11)]

    assert statuses[-1] == 429
    assert guess(site, "alice", "2001:db8:0:1::1") == [400]


@pytest.mark.parametrize(("proxies", "last_status"), [("", 429), ("10.0.0.0/8", 400)])
def test_forwarded_addresses_count_only_from_a_trusted_proxy(site_with, proxies, last_status):
    site = site_with(trusted_proxies=proxies, rate_limit_scale=0.1)

    def guess_as(forwarded):
        browser = site.browser("10.0.0.1")
        browser.extra_environ["HTTP_X_FORWARDED_FOR"] = forwarded
        return browser.sign_in("alice").status_int

    assert guess_as("198.51.100.1") == 400
    assert guess_as("203.0.113.7, 198.51.100.1, 10.0.0.2") == 429
    assert guess_as("198.51.100.2") == last_status


def test_sign_up(site, configure):
    configure(rate_limit_scale=0.04)

    def sign_up(name, address):
        form = site.browser(address).get("/signup").forms[0]
        return submit(form, username=name, email=f"{name}@example.com", password=PASSWORD)

    assert sign_up("a", "192.0.2.1").status_int == 303
    assert_throttled(sign_up("a", "192.0.2.1"))
    assert sign_up("b", "192.0.2.1").status_int == 303
    refused = sign_up("c", "192.0.2.1")
    assert_throttled(refused)
    assert refused.forms[0]["username"].value == "c"
    assert sign_up("c", "192.0.2.2").status_int == 303


def test_registration_by_account_and_by_address(site, configure, alice, merchant, admin):
    configure(rate_limit_scale=0.02)

    alice.register()
    assert_throttled(alice.submit_new_app())
    merchant.register()
    assert_throttled(site.person("bob").submit_new_app())
    admin.register()


def test_authorization_requests_cannot_fill_redis(site, configure, merchant, public_app):
    configure(rate_limit_scale=0.001)

    def ask(browser, **parameters):
        return browser.get(public_app.authorize_url(**parameters), status="*").status_int

    assert [ask(site.http) for _ in range(4)] == [302, 302, 302, 429]
    bulky = {"state": "\x01" * 2500, "nonce": "n" * 200}
    assert [ask(site.browser("198.51.100.1"), **bulky) for _ in range(2)] == [302, 429]
    assert [ask(site.browser(f"203.0.113.{n}"), **bulky) for n in range(2)] == [302, 429]
    assert ask(merchant) == 302


def test_failed_client_authentication_is_limited_and_the_client_still_works(confidential_app):
    for _ in range(20):
        confidential_app.own_token(client_secret="wrong", status=401)

    assert_throttled(confidential_app.own_token(client_secret="wrong", status="*"))
    assert_throttled(confidential_app.call("/oauth/revoke", "*", client_secret="wrong", token="x"))
    confidential_app.own_token(status=200)


def test_failed_client_authentication_by_address_and_by_client(configure, confidential_app):
    configure(rate_limit_scale=0.03)
    wrong = {"client_secret": "wrong", "status": "*"}

    by_address = [confidential_app.own_token(client_id=f"app{n}", **wrong) for n in range(4)]
    by_client = [at(confidential_app, f"198.51.100.{n}").own_token(**wrong) for n in range(4)]

    assert [response.status_int for response in by_address] == [401, 401, 401, 429]
    assert [response.status_int for response in by_client] == [401, 401, 401, 429]


def test_a_chosen_secret_cannot_be_guessed_past_the_limit(merchant):
    app = merchant.register(
        type="confidential", grant_types=["client_credentials"], client_secret="a" * 20
    )
    app.own_token()
    stranger = at(app, "198.51.100.1")
    for caller in [app, stranger] * 20:
        caller.own_token(client_secret="wrong", status=401)

    assert_throttled(stranger.own_token(status="*"))
    app.own_token(status=200)
    at(app, "203.0.113.1").own_token(status=200)
