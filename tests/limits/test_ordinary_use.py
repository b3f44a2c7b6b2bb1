"""A ration that someone else has used up, or that guards something else, strands nobody."""

import pytest
from PIL import Image
from sqlalchemy import delete, func, select, update

from core import clock
from core.storage.database import db, insert_if_new
from models import AccountLink, Client, Delivery, Family, User
from tests.limits.callers import flood, program
from tests.support.factors import Phone
from tests.support.pictures import picture
from tests.support.signer import Signer
from tests.support.site import CALLBACK, PASSWORD, submit
from tests.support.steps import ask_for_reset, change_password

CAMPUS = "198.51.100.7"


def person(site, name, address=CAMPUS):
    site.create_account(name)
    browser = site.browser(address)
    browser.sign_in(name)
    return browser


def test_a_flood_of_requests_stops_no_discourse_sign_in(site, configure, public_app):
    source = {"url": "https://source.example", "secret": "the secret of the source"}
    configure(discourse={"source": source}, rate_limit_scale=0.01)
    stranger = site.browser(CAMPUS)
    flood(lambda: stranger.get(public_app.authorize_url(state="x" * 4000), status="*"), 50)

    site.browser(CAMPUS).get("/login/discourse", status=302)


def test_a_flood_of_logouts_keeps_nobody_signed_in(site, configure, alice):
    configure(rate_limit_scale=0.001)
    addresses = [alice.get("/oauth/logout", status=303).location for _ in range(5)]
    assert len(site.redis.keys("paifang:out:*")) == 1

    alice.get(addresses[-1]).forms[0].submit()

    assert not alice.is_signed_in


def test_an_intruder_cannot_use_up_the_owners_recovery_codes(configure, alice):
    Phone.of(alice)
    configure(rate_limit_scale=0.01)

    for _ in range(5):
        alice.get("/account/recovery-codes").forms["confirm"].submit(status=200)


def test_a_photo_is_taken_when_the_sites_images_have_had_their_day(site, alice, monkeypatch):
    site.redis.set("paifang:ration:{86400}:all members", '{"images": 1e12}')
    monkeypatch.setattr(Image, "new", lambda *_: Image.effect_noise((256, 256), 90).convert("RGB"))
    photo = picture()
    monkeypatch.undo()

    statuses = [
        submit(alice.get("/account").forms["profile"], avatar_file=photo).status_int
        for _ in range(6)
    ]

    assert (statuses[0], statuses[-1]) == (303, 429)


def test_an_app_hears_of_a_logout_however_many_approvals_came_after(
    site, configure, confidential_app
):
    site.execute(update(Client).values(backchannel_logout_uri="https://app.example/logout"))
    person(site, "bob").tokens_for(confidential_app, scope="openid")
    [first] = site.rows(select(Family.sid))
    phone = site.browser()
    phone.sign_in("bob")
    configure(rate_limit_scale=0.05)
    for _ in range(12):
        phone.tokens_for(confidential_app, scope="openid")

    change_password(phone)

    assert [notice["sid"] for notice in site.rows(select(Delivery.payload))] == [first]


def test_a_verified_apps_proofs_are_not_counted_with_strangers(site, alice, confidential_app):
    app, key = confidential_app, Signer()
    site.execute(update(Client).values(verified_at=clock.now()))
    token = app.redeem(alice.code_for(app), headers=key.proof()).json["access_token"]
    spent = '{"jti": 1e12, "jti first": 1e12}'
    site.redis.set("paifang:ration:{600}:all strangers at 192.0.2.200", spent)

    app.http.get("/oauth/userinfo", headers=key.proof("/oauth/userinfo", "GET", token), status=200)


def test_older_accounts_that_move_to_aliases_leave_a_member_her_mail(site, inbox):
    strangers = [person(site, name, "203.0.113.9") for name in ("eve", "mallory")]
    fields = {"username": "ann", "email": "ann.lee@example.com", "password": PASSWORD}
    submit(site.browser().get("/signup").forms[0], 303, **fields)
    ask_for_reset(site.browser(), "ann")
    inbox.take()
    for number, stranger in enumerate(strangers):
        stranger.post_form("/account/email", 303, email=f"ann.lee+{number}@example.com")
    site.execute(delete(AccountLink))
    for _ in range(5):
        ask_for_reset(strangers[0], "eve")
    inbox.take()

    ask_for_reset(site.browser(), "ann")

    assert [message.recipients for message in inbox.take()] == [["ann.lee@example.com"]]


def test_large_registrations_leave_room_for_small_ones(site, configure):
    configure(rate_limit_scale=0.1)
    http = program(site, CAMPUS)

    def register(uris):
        body = {"client_name": "Toots", "redirect_uris": uris}
        return http.post_json("/api/v1/apps", body, status="*")

    flood(lambda: register([f"{CALLBACK}/{n}{'x' * 1950}" for n in range(20)]), 9)

    assert register(CALLBACK).status_int == 200


@pytest.mark.parametrize("source", ["forum", "discourse"])
def test_members_first_sign_ins_are_not_rationed(site, configure, source):
    configure(rate_limit_scale=0.001)
    with site.app.test_request_context(environ_base={"REMOTE_ADDR": CAMPUS}):
        for number in map(str, range(20)):
            names = {"username": number, "username_key": number}
            insert_if_new(User, source=source, source_id=number, account_type="user", **names)

        assert db.session.scalar(select(func.count(User.id))) == 20
