"""The admin's test of a provider."""

import pytest
from sqlalchemy import select, update

from models import Identity, SignIn, User
from tests.sign_in.test_fresh_sign_in import minutes_later
from tests.support.site import text_of
from tests.support.stand_in import running
from tests.upstreams.console.steps import PAGE, add, begin_test, buttons, edit, report_on, run_test
from tests.upstreams.providers.stand_ins import QQ, Cas, Gitee, Issuer, WeChat


def test_it_shows_what_the_provider_said_and_lets_nobody_in(site, admin, saved):
    report = run_test(admin, saved)

    assert "Octocat Login name there octocat Email octocat@example.org Confirmed" in report
    assert (site.rows(select(Identity)), len(site.rows(select(SignIn)))) == ([], 1)
    assert buttons(site.browser()) == []
    site.browser().get("/login/with/github", status=404)
    assert site.audited()[-2:] == ["provider.added", "provider.tested"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Issuer, Gitee, QQ, WeChat, Cas])
def test_every_kind_is_added_changed_and_tested(admin, kind):
    with running(kind()) as stand_in:
        page = add(admin, stand_in).location
        edit(admin, page=page, name="Renamed")

        assert "It works" in run_test(admin, stand_in, page)


def test_an_email_that_is_not_verified_is_marked(admin, saved):
    saved.emails, saved.person["email"] = None, "public@example.org"

    assert "public@example.org Not confirmed" in run_test(admin, saved)


def test_a_wrong_secret_is_named_before_the_trip_and_after_it(admin, github):
    add(admin, github, client_secret="wrong")

    page = admin.visit(begin_test(admin))

    assert "The secret is wrong" in report_on(page)
    assert "Check this setting: Client secret" in report_on(page)
    url = page.forms["test_anyway"].submit(status=303).location
    assert report_on(admin.visit(github.allow(url))).count("The secret is wrong") == 1
    edit(admin, client_secret=f" {github.client_secret} ")
    assert not admin.get(PAGE).html.find(id="report")
    assert "It works" in run_test(admin, github)


@pytest.mark.slow
def test_turning_on_after_a_failed_test_warns(site, admin, github):
    add(admin, github, client_secret="wrong")
    page = admin.visit(begin_test(admin))
    assert "Turn on anyway" in text_of(page)

    page = page.forms["turn_on"].submit(status=303).follow()

    assert "It is on, but its last test failed" in text_of(page)
    assert buttons(site.browser()) == ["github"]


def test_an_issuer_that_is_down_is_reported(admin):
    with running(Issuer()) as issuer:
        issuer.fail_with(b"HTTP/1.1 503 Down\r\n\r\n")
        page = admin.visit(begin_test(admin, add(admin, issuer).location))
        again = page.forms["test_anyway"].submit(status=303).follow()

    assert "503" in report_on(page)
    assert "503" in report_on(again)


def test_a_trip_that_goes_wrong_says_how(admin, saved):
    url = begin_test(admin)
    assert "has not come back" in report_on(admin.get(PAGE))
    assert "agree when it asks" in report_on(admin.visit(saved.deny(url)))

    saved.replies["/user"] = 200, {}, "<html>"
    assert "no JSON object for the user" in run_test(admin, saved)


def test_a_callback_counts_once_and_only_for_whoever_began(site, admin, saved):
    other = site.person("second", "admin")
    assert other.visit(saved.allow(begin_test(admin))).status_int == 400

    callback = saved.allow(begin_test(admin))

    assert "It works" in report_on(admin.visit(callback))
    assert admin.visit(callback).status_int == 400
    assert not other.get(PAGE).html.find(id="report")


def test_a_code_does_not_go_to_settings_that_changed_meanwhile(admin, saved):
    callback = saved.allow(begin_test(admin))
    edit(admin, client_secret="another")
    saved.requests.clear()

    assert "changed during the test" in text_of(admin.visit(callback))
    assert saved.requests == []


def test_it_ends_only_for_an_admin(site, admin, saved):
    callback = saved.allow(begin_test(admin))
    site.execute(update(User).values(account_type="user"))

    admin.get(callback, status=403)


def test_it_begins_on_a_fresh_sign_in_and_may_end_later(admin, saved):
    url = begin_test(admin)

    with minutes_later(15):
        assert "It works" in report_on(admin.visit(saved.allow(url)))
        assert begin_test(admin).startswith("/login?")


def test_tests_are_limited(admin, saved, configure):
    configure(rate_limit_scale=0.01)
    begin_test(admin)

    assert "Too many attempts" in admin.get(PAGE).forms["test"].submit(status=429)
