"""A form that is sent twice ends as if it had been sent once."""

import re
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from threading import Barrier

import pytest
import time_machine
from sqlalchemy import select, update

from blueprints.web import submits
from core import clock
from models import Client, User
from services.errors import Unavailable
from tests.support.every_form import every_form, everything_stored
from tests.support.factors import Phone, halfway, recovery_codes
from tests.support.judge import Judge
from tests.support.mail import smtp_server
from tests.support.pictures import picture
from tests.support.site import CALLBACK, PASSWORD, fill, query_of, submit, text_of
from tests.support.stand_in import running


@pytest.fixture(autouse=True)
def quick_clicks(monkeypatch):
    """However busy the machine is, only a test that moves the clock waits longer than this."""
    monkeypatch.setattr(submits, "DOUBLE_CLICK", timedelta(minutes=1))


def new_app_form(person):
    form = person.get("/console/new-app").forms["app"]
    return fill(form, name="Reader", redirect_uris=CALLBACK)


def send_as(browser, form):
    """Send a form that another browser drew."""
    address = form.action or form.response.request.path_qs
    return browser.post(address, form.submit_fields(), status="*")


def secret_on(page):
    return page.html.find(id="client_secret").text


@pytest.mark.slow
def test_every_form_can_be_sent_again_after_its_reply_arrived(make_town, configure):
    town, faults = make_town(), {}
    with running(Judge()) as judge, smtp_server() as inbox:
        configure(xmoj_url=judge.url)
        town.set_up_mail(inbox)
        for filled in every_form(town, judge):
            page = filled.person.visit(filled.url)
            forms = dict.fromkeys(page.forms.values())
            form = [each for each in forms if each.method == "post"][filled.place_on(page)]
            fill(form, **filled.fields)
            # Allow, and Verify, come after the button that refuses.
            button = ("decision", 1) if "decision" in form.fields else ()

            first, stored = form.submit(*button, status="*"), everything_stored(town.site)
            second = form.submit(*button, status="*")

            replies = [(each.status_int, each.location, each.body) for each in (first, second)]
            if first.status_int >= 400 or replies[0] != replies[1]:
                faults[filled.endpoint] = first.status, second.status
            assert everything_stored(town.site) == stored, filled.endpoint

    assert faults == {}


def test_simultaneous_submits_run_once_on_any_worker(live):
    person = live.person("shop", "merchant")
    form, start = new_app_form(person), Barrier(6)

    def send(browser):
        start.wait()
        return secret_on(send_as(browser, form))

    with ThreadPoolExecutor(6) as pool:
        assert len(set(pool.map(send, [person.twin() for _ in range(6)]))) == 1
    assert text_of(person.get("/res/clients.html")).count("Reader") == 1


def test_a_sign_in_with_a_second_factor_survives_lost_replies(site, alice, public_app):
    alice.clicks_twice = True
    phone = Phone.of(alice)
    assert len(phone.recovery_codes) == 10
    browser = site.browser()
    browser.clicks_twice = True

    page = browser.visit(public_app.authorize_url())
    page = browser.follow_here(browser.sign_in("alice", page=page))
    page = browser.follow_here(submit(page.forms[0], otp=phone.recovery_codes[0]))
    tokens = public_app.redeem(query_of(browser.decide(page).location)["code"]).json

    assert public_app.works(tokens["access_token"])
    assert site.audited().count("factor.code_used") == 1


def test_remembered_consent_answers_a_second_click_on_sign_in(site, alice, confidential_app):
    alice.authorize(confidential_app)
    browser = site.browser()
    form = browser.visit(confidential_app.authorize_url()).forms[0]

    ends = [browser.follow_here(submit(form, username="alice", password=PASSWORD)) for _ in "12"]

    for end in ends:
        assert confidential_app.works(
            confidential_app.redeem(query_of(end.location)["code"]).json["access_token"]
        )


def test_a_spent_code_is_never_sent_again(alice, public_app):
    page = alice.visit(public_app.authorize_url())
    first = public_app.redeem(query_of(alice.decide(page).location)["code"]).json

    again = alice.decide(page).location

    assert alice.decide(page).location == again
    second = public_app.redeem(query_of(again)["code"]).json
    assert public_app.works(first["access_token"])
    assert public_app.works(second["access_token"])


def test_nor_is_one_that_a_slow_app_is_about_to_spend(alice, public_app):
    page = alice.visit(public_app.authorize_url())
    first = alice.decide(page)

    with time_machine.travel(clock.after(61)):
        second = alice.decide(page)

    for reply in (first, second):
        public_app.redeem(query_of(reply.location)["code"], status=200)


@pytest.mark.parametrize(
    ("first", "second", "said"), [("allow", "deny", "You allowed"), ("deny", "allow", "You denied")]
)
def test_the_first_decision_stands(alice, public_app, first, second, said):
    page = alice.visit(public_app.authorize_url())
    alice.decide(page, first)

    reply = alice.decide(page, second)

    assert f"{said} Reader" in text_of(reply)
    assert ("revoke its access" in reply) is (first == "allow")


def test_a_wrong_password_whose_reply_was_lost_counts_once(site):
    site.create_account("alice")
    browser = site.browser()
    browser.clicks_twice = True

    assert browser.sign_in("alice", "a slip").status_int == 400
    assert site.audited().count("sign_in.failed") == 1


def test_a_refusal_that_was_seen_is_judged_again(site):
    browser = site.browser()
    form = fill(browser.get("/login").forms[0], username="alice", password=PASSWORD)
    form.submit(status=400)
    site.create_account("alice")

    form.submit(status=303)


def test_an_outage_is_not_repeated(site, merchant, monkeypatch):
    def fail(*_):
        raise Unavailable("Not now")

    form, twin = new_app_form(merchant), merchant.twin()
    with monkeypatch.context() as patch:
        patch.setitem(site.app.view_functions, "console.apps.register", fail)
        assert send_as(twin, form).status_int == 503

    assert secret_on(form.submit(status=200))


def test_other_values_another_drawing_or_no_form_id_are_new_submits(site, merchant):
    form = new_app_form(merchant)
    form.submit()
    submit(form, name="Another")
    new_app_form(merchant).submit()
    script = [field for field in form.submit_fields() if field[0] != "form_id"]
    for _ in range(2):
        merchant.post("/console/new-app", script, status=200)

    assert len(site.rows(select(Client))) == 5


def test_another_file_is_a_new_submit(site, alice):
    form, avatars = alice.get("/account").forms["profile"], []

    for size in (300, 300, 200):
        submit(form, 303, avatar_file=picture(size=(size, size)))
        avatars += site.rows(select(User.avatar_id))

    assert avatars[0] == avatars[1] != avatars[2]


def test_an_action_that_was_undone_can_be_done_again_from_the_same_page(merchant, public_app):
    disable = merchant.get(public_app.page("disable")).forms["confirm"]
    disable.submit()
    merchant.get(public_app.page("advanced")).forms["enable"].submit()

    disable.submit()

    assert "enable" in merchant.get(public_app.page("advanced")).forms


def test_a_kept_reply_is_for_its_own_browser_alone(site, merchant, alice):
    form = new_app_form(merchant)
    secret = secret_on(form.submit())

    for other in (alice, site.browser()):
        reply = send_as(other, form)
        assert reply.status_int == 400
        assert secret not in reply


@pytest.mark.parametrize("ending", ["sign-out", "ban", "time"])
def test_a_kept_reply_ends_with_its_sign_in_or_its_time(site, merchant, ending):
    form, before = new_app_form(merchant), merchant.twin()
    secret = secret_on(form.submit())
    if ending == "sign-out":
        merchant.get("/logout").forms[0].submit()
    if ending == "ban":
        site.execute(update(User).values(disabled_at=clock.now()))

    with time_machine.travel(clock.after(submits.LIFETIME + 1 if ending == "time" else 0)):
        for browser in (merchant, before):
            assert secret not in send_as(browser, form)


def test_a_repeat_cannot_undo_a_sign_out(site):
    site.create_account("alice")
    browser = site.browser()
    form = fill(browser.get("/login").forms[0], username="alice", password=PASSWORD)
    form.submit(status=303)
    browser.get("/logout").forms[0].submit()

    form.submit(status=400)

    assert not browser.is_signed_in


def test_redis_holds_no_secret_of_a_kept_reply(site, alice):
    page = alice.get("/account/authenticator")
    codes = recovery_codes(submit(page.forms["authenticator"], otp=Phone(page).code()))
    browser, page = halfway(site)
    submit(page.forms[0], 303, otp=codes[0])

    kept = [site.redis.get(key).decode() for key in site.redis.keys("paifang:submit:*")]

    assert browser.is_signed_in
    assert len(kept) >= 3
    assert all(re.fullmatch(r'"gAAAA[\w-]+"', value) for value in kept)
