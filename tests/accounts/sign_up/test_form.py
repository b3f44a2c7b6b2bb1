import pytest
from sqlalchemy import select

from models import User
from tests.support.site import PASSWORD, field_error, submit, text_of


def sign_up(site, **fields):
    browser = site.browser()
    defaults = {"username": "alice", "email": "alice@example.com", "password": PASSWORD}
    return browser, submit(browser.get("/signup").forms[0], **defaults | fields)


@pytest.mark.parametrize("kind", ["user", "merchant"])
def test_signing_up_signs_in(site, kind):
    browser, response = sign_up(site, account_type=kind)

    assert response.status_int == 303
    assert browser.is_signed_in
    [user] = site.rows(select(User))
    assert user.account_type == kind
    assert user.password_hash.startswith("$argon2id$")


def test_nobody_signs_up_as_admin(site):
    fields = {"username": "eve", "email": "eve@example.com", "password": PASSWORD}
    site.browser().post_form("/signup", 400, account_type="admin", **fields)

    assert site.rows(select(User)) == []


@pytest.mark.parametrize("name", ["张三", "李", "阿依·古丽", "Ünal", "a.b-c_9", "हिन्दी"])
def test_names_may_be_in_any_language(site, name):
    sign_up(site, username=name)

    assert site.browser().sign_in(name).status_int == 303


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ({"username": "Émile"}, {"username": "e\u0301MILE"}),
        ({"username": "alice"}, {"username": "ＡＬＩＣＥ"}),
        ({"username": "straße"}, {"username": "STRASSE"}),
        ({"email": "Ünal@Example.com"}, {"email": "u\u0308nal@example.COM"}),
    ],
)
def test_names_and_emails_are_unique_without_case_and_in_normal_form(site, first, second):
    assert sign_up(site, **{"username": "one", "email": "1@example.com"} | first)[1].location
    _, page = sign_up(site, **{"username": "two", "email": "2@example.com"} | second)

    assert page.status_int == 400
    assert field_error(page, "username").startswith("That name or email is not available")


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *[
            ("username", name)
            for name in ("", "a" * 33, "a@b", "a＠b", "a b", "<b>", "a\x00", "--")
        ],
        *[("username", name) for name in ("ali\u200bce", "alice\u3164", "\u202eecila")],
        *[("email", email) for email in ("", "nobody", "a@b\nBcc: c@d", "a" * 250 + "@b.com")],
        *[("password", password) for password in ("short", "x" * 257)],
    ],
)
def test_bad_input_is_explained_beside_its_field_and_the_rest_is_kept(site, field, value):
    _, page = sign_up(site, **{field: value})

    assert page.status_int == 400
    assert field_error(page, field)
    kept = "email" if field == "username" else "username"
    assert page.forms[0][kept].value.startswith("alice")
    assert PASSWORD not in page.text
    assert site.rows(select(User)) == []


def test_an_admin_can_limit_and_close_sign_up(site, admin):
    fields = {"username": "eve", "email": "eve@example.com", "password": PASSWORD}
    submit(admin.get("/admin/settings").forms["site"], 303, sign_up="users")
    assert "Merchant" not in text_of(site.browser().get("/signup"))
    site.browser().post_form("/signup", 403, account_type="merchant", **fields)

    submit(admin.get("/admin/settings").forms["site"], 303, sign_up="nobody")
    assert "/signup" not in site.browser().get("/login").text
    site.browser().post_form("/signup", 403, **fields)
