import pytest

from tests.accounts.sign_up.steps import confirm, newcomers, send_again, type_code
from tests.support.sign_up import apply, mailed_code, register, set_rules
from tests.support.site import field_error, text_of
from tests.support.steps import change_email

ALLOWED = [
    "a@example.edu",
    "b@EXAMPLE.Edu",
    "c@ｅｘａｍｐｌｅ.edu",
    "d@cs.campus.cn",
    "e@mail.cs.campus.cn",
    "f@straße.de",
    "g@xn--strae-oqa.de",
    "h@例子.中国",
]
REFUSED = [
    "a@example.edu.evil.com",
    "a@evilexample.edu",
    "a@alumni.example.edu",
    "a@campus.cn",
    "a@evilcampus.cn",
    "a@strasse.de",
    "a@ex\N{CYRILLIC SMALL LETTER A}mple.edu",
    "example.edu@evil.com",
    "a@example.edu@evil.com",
    '"a@evil.com"@example.edu',
    "a%evil.com@example.edu",
    "evil.com!a@example.edu",
]


@pytest.fixture(autouse=True)
def _rule(admin, inbox):
    set_rules(admin, email_domains="example.edu\n*.campus.cn\nstraße.de\nxn--fsqu00a.xn--fiqs8s")


def saved(site):
    return site.http.get("/api/v1/auth/register").json["email_domains"]


def test_only_the_listed_domains_get_a_code(site, inbox):
    for email in REFUSED:
        assert "email" in register(site, 400, email=email)["fields"], email
    assert inbox.take() == []

    for email in ALLOWED:
        register(site, 202, email=email)
    assert newcomers(site) == []


@pytest.mark.slow
def test_the_form_names_them_and_a_correction_cannot_leave_them(site, inbox):
    browser = site.browser()
    endings = "end in @example.edu, .campus.cn, @straße.de or @例子.中国."
    assert endings in text_of(browser.get("/signup"))
    assert endings in field_error(apply(browser), "email")
    apply(browser, email="carol@example.edu")

    assert endings in field_error(send_again(browser, email="c@example.com"), "email")

    type_code(browser, mailed_code(inbox))
    assert newcomers(site) == [("carol", "carol@example.edu", True)]


@pytest.mark.slow
def test_a_graduate_may_move_to_any_address_which_is_then_unverified(site, inbox):
    confirm(site, 201, register(site, 202, email="carol@example.edu"), mailed_code(inbox))
    browser = site.browser()
    browser.sign_in("carol")

    change_email(browser, "carol@example.com")

    assert newcomers(site) == [("carol", "carol@example.com", False)]


def test_a_list_is_read_as_people_paste_it(site, admin):
    pasted = "\ufeff@A.edu, b.edu，c.edu、＠d。edu；\r\n\r\n *@e.edu; a.edu. .f.edu\t@*.edu.cn"

    set_rules(admin, email_domains=pasted)

    assert saved(site) == ["a.edu", "b.edu", "c.edu", "d.edu", "e.edu", "*.f.edu", "*.edu.cn"]


@pytest.mark.slow
def test_what_is_no_domain_is_named_and_nothing_is_saved(site, admin):
    before = saved(site)

    for entry in ("ann@gmail.com", "https://a.edu/", "edu", "*", "*.", "a.*.edu", "*a.edu", "<b>"):
        page = set_rules(admin, 400, email_domains=f"fine.edu {entry}")
        assert f"“{entry}”" in field_error(page, "email_domains")
    page = set_rules(admin, 400, email_domains=" ".join(f"n{each}.edu" for each in range(101)))

    assert "at most 100" in field_error(page, "email_domains")
    assert saved(site) == before
