"""Admins who must have a second factor, and admins who remove someone else's."""

import pytest
from sqlalchemy import select

from models import Passkey, RecoveryCode, User
from tests.support.factors import Key, Phone, halfway
from tests.support.site import bearer, submit, text_of
from tests.support.steps import json_login

ADMIN_API = "/admin/oauth-apps"


def require_factors(admin):
    return submit(admin.get("/admin/settings").forms[0], 303, admins_need_second_factor=True)


def page_of(site, name):
    return f"/admin/users/{site.rows(select(User.id).filter_by(username=name))[0]}"


@pytest.fixture
def moderation_app(merchant):
    return merchant.register(scopes=["profile", "admin:read"])


def powers(site, admin, console, app):
    token = admin.tokens_for(app, scope="profile admin:read")
    return {
        "pages": admin.get("/admin/users").status_int == 200,
        "any app": admin.get(app.page(), status="*").status_int == 200,
        "API": site.http.get(ADMIN_API, headers=bearer(console), status="*").status_int == 200,
        "scopes": "admin:read" in token["scope"],
        "claim": app.userinfo(token["access_token"]).json["is_site_admin"],
    }


def test_an_admin_has_no_power_until_they_have_a_factor(site, admin, moderation_app, public_app):
    console = site.console_token("root")
    assert all(powers(site, admin, console, moderation_app).values())
    admin_token = admin.tokens_for(moderation_app, scope="admin:read")["access_token"]
    plain_token = admin.tokens_for(public_app)["access_token"]

    led_to = admin.follow_here(require_factors(admin))

    assert "requires admins to have a second factor" in text_of(led_to)
    assert not any(powers(site, admin, console, moderation_app).values())
    assert not moderation_app.works(admin_token)
    assert public_app.works(plain_token)
    admin.post_form("/admin/settings", 303, name="Changed", sign_up="nobody")
    assert "Changed" not in site.http.get("/login")
    assert halfway(site, "root")[1].request.path == "/account/security"

    phone = Phone.of(admin)

    site.http.get(ADMIN_API, headers=bearer(console), status=401)
    console = json_login(site, 200, "root", otp=int(phone.code()))["token"]
    assert all(powers(site, admin, console, moderation_app).values())


def test_the_last_factor_stays_but_only_an_admins(site, admin, alice, phone):
    Phone.of(admin)
    require_factors(admin)

    admin.get("/account/authenticator/remove", status=409)
    admin.post_form("/account/authenticator/remove", 409)
    admin.post_form(f"{page_of(site, 'root')}/remove-factors", 409)
    Key.of(admin)
    admin.post_form("/account/authenticator/remove", 303)
    admin.post_form(f"/account/passkeys/{site.rows(select(Passkey.id))[0]}/remove", 409)
    alice.post_form("/account/authenticator/remove", 303)


def test_an_admin_lets_a_locked_out_person_in(site, admin, alice, phone, key, inbox):
    url = page_of(site, "alice")
    alice.post_form(f"{url}/remove-factors", 403)

    admin.get(url).click("Remove second factors").forms["confirm"].submit(status=303)

    assert not alice.is_signed_in
    json_login(site, 200)
    assert key.sign_in(site.browser()).status_int == 400
    assert site.rows(select(RecoveryCode)) == []
    assert inbox.subjects() == ["An admin removed your second factors"]
    assert "factor.all_removed" in site.audited()
    admin.post_form(f"{url}/remove-factors", 409)


def test_an_admin_whose_factors_are_removed_loses_admin_tokens(site, admin, moderation_app):
    other = site.person("other", "admin")
    Phone.of(admin)
    Phone.of(other)
    token = other.tokens_for(moderation_app, scope="admin:read")["access_token"]
    require_factors(admin)
    assert moderation_app.works(token)

    admin.post_form(f"{page_of(site, 'other')}/remove-factors", 303)

    assert not moderation_app.works(token)
