"""Adding and changing a provider in the browser."""

import pytest
from sqlalchemy import select

from models import AuditEvent
from services.site import sealed
from services.upstreams import managing
from tests.sign_in.test_fresh_sign_in import UNSENT, minutes_later, sign_in_again
from tests.support.every_form import everything_stored
from tests.support.site import ISSUER, field_error, submit, text_of
from tests.support.stand_in import running
from tests.upstreams.console.steps import PAGE, add, buttons, edit, run_test, turn_on
from tests.upstreams.identities.steps import newcomer
from tests.upstreams.providers.stand_ins import GitHub

APP = {"client_id": "app", "client_secret": "a secret"}
OIDC = {"issuer": "https://issuer.example", **APP}


def test_the_callback_is_shown_before_anything_is_typed(admin, saved):
    page = admin.get("/admin/providers").click(href="/new/wechat")
    second = admin.get("/admin/providers/new/github")

    assert page.html.find(id="callback").text == f"{ISSUER}/login/with/wechat/callback"
    assert page.html.find(id="host").text == "localhost"
    assert second.html.find(id="callback").text == f"{ISSUER}/login/with/github-2/callback"
    assert "mp_id" in page.forms["provider"].fields
    assert "mp_id" not in second.forms["provider"].fields


def test_the_secret_is_never_shown_or_stored_in_clear(site, admin, saved, caplog):
    edit(admin, name="Hub")
    pages = [admin.get(path).text for path in (PAGE, f"{PAGE}/edit", "/admin/audit")]

    assert saved.client_secret not in f"{pages} {everything_stored(site)} {caplog.text}"
    [details] = site.rows(select(AuditEvent.details).filter_by(action="provider.changed"))
    assert (details["provider"], details["changed"]) == ("github", ["name"])
    assert "It works" in run_test(admin, saved)


@pytest.mark.parametrize("setting", ["url", "api_url", "proxy", "client_id"])
def test_a_saved_secret_goes_to_no_other_address(admin, saved, setting):
    with running(GitHub()) as other:
        page = edit(admin, 400, **{setting: other.url})

        assert "enter this again" in field_error(page, "client_secret")
        assert "It works" in run_test(admin, saved)
        assert other.requests == []
        submit(page.forms["provider"], 303, client_secret="typed again")


def test_a_proxys_password_does_not_follow_to_another_proxy(admin, github):
    add(admin, github, proxy="http://one.example:3128", proxy_credentials="me:word")
    assert "name and password" in text_of(admin.get(PAGE))

    edit(admin, proxy="http://two.example:3128", client_secret="typed again")

    assert "name and password" not in text_of(admin.get(PAGE))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "typed", "field", "words"),
    [
        ("github", {"client_id": "app"}, "client_secret", "required"),
        ("github", APP | {"client_id": "两 个"}, "client_id", "Copy it exactly"),
        ("github", APP | {"client_secret": "x" * 1001}, "client_secret", "at most 1000"),
        ("github", APP | {"id": "a/b"}, "id", "letters, digits"),
        ("github", APP | {"id": ""}, "id", "required"),
        ("github", APP | {"name": "x" * 61}, "name", "at most 60"),
        ("github", APP | {"group": "a\0b"}, "group", "control characters"),
        ("github", APP | {"group_days": "soon"}, "group_days", "number of days"),
        ("github", APP | {"url": "javascript:1"}, "url", "https://"),
        ("github", APP | {"proxy": "http://me:word@proxy.example"}, "proxy", "HTTP proxy"),
        ("oidc", OIDC | {"issuer": "https://a.example/.well-known/x"}, "issuer", "well-known"),
        ("oidc", OIDC | {"issuer": "https://a.example/common/v2", "group": "g"}, "tenants", "Name"),
        ("cas", {"url": "a.example/cas/login"}, "url", "https://"),
        ("cas", {"url": "https://a.example", "cas_version": "1"}, "cas_version", "2 or 3"),
        ("wechat", {}, "client_id", "Either is enough"),
        ("wechat", {"client_secret": "a secret"}, "client_id", "required"),
    ],
)
def test_a_mistake_is_shown_beside_its_field(admin, kind, typed, field, words):
    page = submit(admin.get(f"/admin/providers/new/{kind}").forms["provider"], 400, **typed)

    assert words in field_error(page, field)
    assert not page.html.select(f"details:not([open]) #field-{field}")
    assert not admin.get("/admin/providers").html.find(id="providers")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("address", "rest"),
    [
        ("https://a.example/cas", "/login?service=https://b.example/login"),
        ("https://a.example/cas", "/login;jsessionid=1"),
        ("https://a.example/login/cas", "/p3/serviceValidate"),
        ("https://login", ""),
    ],
)
def test_a_pasted_cas_page_is_cut_down_to_its_server(admin, address, rest):
    form = admin.get("/admin/providers/new/cas").forms["provider"]

    page = submit(form, 303, url=address + rest).follow()

    assert page.html.select("#settings dd")[1].text == address


def test_a_mistake_loses_nothing_and_shows_no_secret(admin, github):
    page = add(admin, github, 400, group="coders", group_days="x", name="Hub")
    again = submit(page.forms["provider"], 400, group_days="y")
    assert github.client_secret not in page.text + again.text

    submit(again.forms["provider"], 303, group_days="0")

    assert "Group coders Days in the group No limit" in " ".join(
        admin.get(PAGE).html.find(id="settings").get_text(" ").split()
    )
    assert "It works" in run_test(admin, github)


def test_a_secret_in_the_wrong_field_can_be_taken_back(admin):
    form = admin.get("/admin/providers/new/wechat").forms["provider"]
    page = submit(form, 400, client_id="wx1", mp_secret="misplaced")
    assert "required" in field_error(page, "mp_id")

    saved = submit(page.forms["provider"], 303, client_secret="right").follow()

    assert "service account" not in saved.html.find(id="settings").text


def test_a_form_outlasts_the_time_that_registering_takes(admin, github):
    form = admin.get("/admin/providers/new/github").forms["provider"]
    fields = {name: github.settings()[name] for name in ("url", "client_id", "client_secret")}

    with minutes_later(25):
        reply = submit(form, 303, **fields)
        assert not admin.get("/admin/providers").html.find(id="providers")
        page = sign_in_again(admin, reply, "root")
        assert UNSENT in text_of(page)
        assert page.forms["provider"]["client_secret"].value == ""
        page.forms["provider"].submit(status=303)
        assert "It works" in run_test(admin, github)


def test_a_held_secret_opens_for_no_other_admin(site, admin, github):
    held = add(admin, github, 400, group_days="x").forms["provider"]["held"].value
    form = site.person("second", "admin").get("/admin/providers/new/github").forms["provider"]

    page = submit(form, 400, client_id="app", held=held)

    assert "Enter the secret again" in text_of(page)


def test_a_form_cannot_name_a_file_or_a_variable(site, admin):
    fields = APP | {"id": "github", "ca_file": "missing.pem", "client_secret_env": "HOME"}
    admin.post_form("/admin/providers/new/github", 303, **fields)

    with site.context():
        [row] = sealed.read("upstreams")
    assert not {"ca_file", "client_secret_env"} & row["settings"].keys()


def test_an_id_is_taken_once_and_the_number_is_limited(admin, saved, monkeypatch):
    assert "Another provider" in field_error(add(admin, saved, 400), "id")
    form = admin.get("/admin/providers/new/github").forms["provider"]
    monkeypatch.setattr(managing, "MAX_SAVED", 1)

    assert "Remove one" in text_of(submit(form, 400, **APP))
    assert "Remove one" in admin.get("/admin/providers/new/github", status=409)


def test_another_admins_change_is_not_overwritten_unawares(site, admin, saved):
    form = admin.get(f"{PAGE}/edit").forms["provider"]
    other = site.person("second", "admin")
    edit(other, name="Theirs")
    turn_on(other)

    page = submit(form, 400, name="Mine")

    assert "changed after you opened it" in text_of(page)
    assert admin.get(PAGE).html.h1.text == "Theirs"
    page.forms["provider"].submit(status=303)
    assert admin.get(PAGE).html.h1.text == "Mine"
    assert buttons(site.browser()) == ["github"]


def test_another_address_says_whom_it_cuts_off(site, admin, turned_on):
    newcomer(site, turned_on)

    page = edit(admin, 400, url="https://git.example", client_secret="another")

    assert "Bound accounts: 1. With no other way in: 1." in text_of(page)
    assert "git.example" not in admin.get(PAGE)
    assert "git.example" in page.forms["provider"].submit(status=303).follow()


def test_a_second_click_adds_one(site, admin, github):
    admin.clicks_twice = True

    assert add(admin, github).location == PAGE
    assert site.audited().count("provider.added") == 1
