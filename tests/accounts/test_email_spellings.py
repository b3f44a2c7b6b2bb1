"""An international domain is one domain, in Unicode and in Punycode."""

import pytest
from sqlalchemy import select, update

from models import User
from tests.support.site import PASSWORD, field_error, submit, text_of
from tests.support.steps import json_login

UNICODE, PUNYCODE = "idn@bücher.example.com", "idn@xn--bcher-kva.example.com"
BOTH_WAYS = [(UNICODE, PUNYCODE), (PUNYCODE, UNICODE)]


def sign_up(site, name, email, status=303):
    browser = site.browser()
    submit(browser.get("/signup").forms[0], status, username=name, email=email, password=PASSWORD)
    return browser


@pytest.mark.parametrize(
    ("stored", "typed"),
    [
        *BOTH_WAYS,
        (PUNYCODE.upper(), "idn@BÜCHER.example.com"),
        # What Chromium's email field makes of the text on the right, by IDNA 2003.
        ("a@strasse.example", "a@straße.example"),
        ("a@xn--0xahbl4a.example", "a@σοφός.example"),
        ("a@xn--fsqu00a.xn--fiqs8s", "a@例子。中国"),
        ("a@xn--mgba3gch31f.example", "a@نامه\u200cای.example"),
        # By IDNA 2008.
        ("a@xn--strae-oqa.example", "a@straße.example"),
    ],
)
def test_either_spelling_signs_in_and_is_taken(site, alice, stored, typed):
    sign_up(site, "ida", stored)

    assert site.browser().sign_in(typed).status_int == 303
    assert json_login(site, 200, typed)["user"]["email"] == stored
    sign_up(site, "eve", typed, 400)
    assert field_error(submit(alice.get("/account/email").forms["email"], email=typed), "email")


@pytest.mark.parametrize(
    "typed", ["idn@bucher.example.com", "idn@xn--", "idn@xn--ü", "idn@xn--ib9b.com", "@", "@xn--a"]
)
def test_another_domain_or_broken_punycode_is_only_wrong(site, typed):
    sign_up(site, "ida", UNICODE)

    json_login(site, 401, typed)


def test_commands_and_the_import_take_either_spelling(instance, tmp_path):
    members = tmp_path / "members.csv"
    rows = [
        f"{name},{email},{'0' * 32},abc123\n" for name, email in [("a", PUNYCODE), ("b", UNICODE)]
    ]
    members.write_text("".join(["username,email,password,salt\n", *rows]), encoding="utf-8")

    assert "same email" in instance.run("user", "import", members, "--format=discuz").stdout
    assert "token=" in instance.run("user", "reset-link", UNICODE).stdout


def test_both_spellings_share_the_limit_on_guesses(site):
    sign_up(site, "ida", UNICODE)
    for typed in [UNICODE, PUNYCODE] * 5:
        json_login(site, 401, typed, "a wrong guess")

    json_login(site, 429, UNICODE)


@pytest.mark.parametrize(("stored", "typed"), BOTH_WAYS)
def test_an_admin_finds_either_spelling(site, admin, stored, typed):
    sign_up(site, "ida", stored)

    for search in (typed, typed.partition("@")[2], typed.partition(".")[0]):
        assert "ida" in text_of(admin.get("/admin/users", {"q": search}))
    assert "ida" not in text_of(admin.get("/admin/users", {"q": "xn--fsqu00a"}))


@pytest.mark.parametrize(
    ("stored", "typed", "is_same"),
    [(PUNYCODE, UNICODE, True), ("a@strasse.example", "a@straße.example", False)],
)
def test_an_address_stays_verified_only_if_mail_goes_to_the_same_place(
    site, stored, typed, is_same
):
    ida = sign_up(site, "ida", stored)
    site.execute(update(User).values(email_verified=True))

    submit(ida.get("/account/email").forms["email"], 303, email=typed)

    assert site.rows(select(User.email_verified)) == [is_same]


@pytest.mark.parametrize(("name", "email"), BOTH_WAYS)
def test_no_spelling_of_an_imported_name_can_be_an_email(site, alice, name, email):
    site.execute(update(User).values(username=name, username_key=name))

    sign_up(site, "eve", email, 400)
