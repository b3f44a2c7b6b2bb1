"""Accounts that were stored while the two spellings of a domain counted as two addresses."""

import pytest
import sqlalchemy as sa

from app import create_app
from core import clock, passwords
from core.settings import Settings
from core.storage import schema
from core.storage.database import db
from core.text import comparison_key
from services.operations import stores
from tests.support.site import ISSUER, PASSWORD, Site, submit
from tests.support.steps import json_login
from tests.support.stores import empty_stores

UNICODE, PUNYCODE = "idn@bücher.example.com", "idn@xn--bcher-kva.example.com"
STORED = {
    "first": PUNYCODE,
    "second": UNICODE,
    "alone": "a@XN--FSQU00A.xn--fiqs8s",
    "plain": "plain@example.com",
}


def password_of(name):
    return f"the password of {name}"


def store_in_first_schema(settings):
    if file := stores.sqlite_file(settings):
        file.touch()
    engine = stores.engine(settings)
    schema.upgrade(engine, "0001")
    with engine.begin() as connection:
        users = sa.Table("users", sa.MetaData(), autoload_with=connection)
        for name, email in STORED.items():
            row = dict.fromkeys(("sub", "username", "username_key", "display_name"), name)
            row |= {"email": email, "email_key": comparison_key(email), "email_verified": False}
            row |= {"account_type": "user", "groups": [], "created_at": clock.now()}
            row["password_hash"] = passwords.hash_password(password_of(name))
            connection.execute(users.insert().values(row))
    engine.dispose()


@pytest.fixture
def site(tmp_path):
    with empty_stores(1) as empty:
        settings = Settings(instance=tmp_path, issuer=ISSUER, secret_key="k" * 32, **empty)
        store_in_first_schema(settings)
        app = create_app(settings, announce=False)
        app.testing = True
        yield Site(app)
        with app.app_context():
            db.engine.dispose()
        app.extensions["paifang"].close()


def whose(site, login, name):
    return json_login(site, 200, login, password_of(name))["user"]["username"]


def test_everyone_signs_in_by_either_spelling_and_keeps_the_address(site):
    def sign_up(status):
        form = site.browser().get("/signup").forms[0]
        submit(form, status, username="third", email=PUNYCODE, password=PASSWORD)

    def move(name):
        browser = site.browser()
        browser.sign_in(name, password_of(name))
        form = browser.get("/account/email").forms["email"]
        submit(form, 400, email=STORED["plain"])
        submit(form, 303, email=f"{name}@example.com")

    assert whose(site, "a@例子.中国", "alone") == "alone"
    assert whose(site, STORED["plain"], "plain") == "plain"
    for login in [UNICODE, PUNYCODE] * 6:
        assert [whose(site, login, name) for name in ("first", "second")] == ["first", "second"]
    sign_up(400)

    move("first")
    assert whose(site, PUNYCODE, "second") == "second"
    sign_up(400)

    move("second")
    sign_up(303)
