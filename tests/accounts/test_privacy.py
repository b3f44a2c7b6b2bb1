"""What the manual says is forgotten, hidden or never stored."""

import pytest
from sqlalchemy import select

from core.storage.database import db
from models import AuditEvent, Base, User
from services import apps, audit
from tests.support.factors import Phone, halfway
from tests.support.site import PASSWORD, VERIFIER, query_of, submit, text_of
from tests.support.steps import ask_for_reset, json_login
from tests.support.teams import Team

HOME = "203.0.113.77"
CHOSEN = "Xq7-chosen-9TzK-secret4"


def in_database(site):
    with site.context():
        tables = Base.metadata.sorted_tables
        return str([[tuple(row) for row in db.session.execute(each.select())] for each in tables])


def in_redis(site):
    keys = [key for key in site.redis.scan_iter() if site.redis.type(key) == b"string"]
    return str([keys, site.redis.mget(keys)])


@pytest.mark.parametrize("by_admin", [False, True])
def test_a_deleted_account_leaves_no_address_or_identifier(site, admin, merchant, inbox, by_admin):
    site.create_account("carol")
    carol = site.browser(HOME)
    carol.sign_in("carol", "a typo")
    carol.sign_in("carol")
    ask_for_reset(carol, "carol")
    inbox.take()
    Team(carol).add(merchant, "owner")
    with site.context():
        user = db.session.scalar(select(User).filter_by(username="carol"))
        user_id, sub = user.id, user.sub
        audit.record("account.xmoj_bound", actor=user, user=user, xmoj_username="judge_name")
        db.session.commit()

    if by_admin:
        admin.get(f"/admin/users/{user_id}/delete").forms["confirm"].submit(status=303)
    else:
        submit(carol.get("/account/delete").forms["delete"], 303, username="carol")

    stored = in_database(site)
    assert [each for each in (HOME, sub, "carol", "judge_name", "inviter") if each in stored] == []
    [deletion] = site.rows(select(AuditEvent).filter_by(action="account.deleted"))
    assert (bool(deletion.actor_id), bool(deletion.address)) == (by_admin, by_admin)


def test_an_admins_address_is_not_in_another_admins_history(site, admin, merchant):
    admin.authorize(merchant.register(scopes=["admin:read"]))
    site.create_account("boss", "admin")
    boss = site.browser(HOME)
    boss.sign_in("boss")

    submit(boss.get("/admin/settings").forms["site"], 303, admins_need_second_factor=True)

    assert "grant.revoked" in site.audited()
    assert HOME not in text_of(admin.get("/account/history"))


@pytest.mark.parametrize(
    ("field", "text", "secret"),
    [
        ("scope", "{}", CHOSEN),
        ("scope", "{}", "wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY"),
        ("scope", "{}", "dBjftJeZ4CVP.mB92K27uhbUJU1p1r~wW1gFWFOEjXk"),
        ("resource", "https://me:{}@api.example/", "hunter2"),
        ("resource", "https://api.example/#key={}", "hunter2"),
        ("redirect_uri", "https://me:{}" + ".x" * 100 + "@app.example/", "hunter2"),
    ],
    ids=["chosen", "base64", "verifier", "password", "fragment", "long password"],
)
def test_the_integration_log_hides_a_misplaced_credential(site, merchant, field, text, secret):
    app = merchant.register(client_secret=CHOSEN)

    site.http.get(app.authorize_url(**{field: text.format(secret)}), status="*")

    assert "No failed requests" not in merchant.log_of(app)
    assert secret not in in_database(site)


def test_the_integration_log_shows_a_long_name(site, merchant, public_app):
    site.http.get(public_app.authorize_url(scope="admin:read:email_domain_blocks"))

    assert "admin:read:email_domain_blocks" in merchant.log_of(public_app)


def test_a_fault_is_logged_without_its_path(site, monkeypatch, caplog):
    monkeypatch.setitem(site.app.config, "PROPAGATE_EXCEPTIONS", False)
    monkeypatch.setattr(apps, "get_active", lambda _: 1 / 0)

    site.http.get(f"/oauth/apps/{CHOSEN}/public", status=500)

    assert "ZeroDivisionError" in caplog.text
    assert CHOSEN not in caplog.text


def test_no_store_holds_a_credential_in_clear(site, alice, merchant, confidential_app, inbox):
    app, phone = confidential_app, Phone.of(alice)
    tokens = alice.tokens_for(app)
    halfway(site)
    inbox.take()
    ask_for_reset(site.browser())
    pushed = app.call("/oauth/par", 201, **app.authorize_parameters()).json
    credentials = [
        *(PASSWORD, VERIFIER, app.secret, phone.seed, *phone.recovery_codes),
        *(tokens["access_token"], tokens["refresh_token"], alice.code_for(app)),
        app.refresh(tokens["refresh_token"]).json["refresh_token"],
        pushed["request_uri"].rpartition(":")[2],
        json_login(site, 200, "shop")["token"],
        query_of(Team(merchant).invite())["token"],
        query_of(inbox.link())["token"],
    ]

    stored = in_database(site) + in_redis(site)

    assert "alice@example.com" in stored
    assert [each for each in credentials if each in stored] == []
