import pytest
import time_machine

from core import clock
from tests.support.site import bearer, field_error, submit, text_of
from tests.support.teams import Team, names


def page_of(admin, name):
    return admin.get("/admin/users", {"q": name}).click(href=r"/admin/users/\d+$")


def set_type(admin, name, kind):
    return submit(page_of(admin, name).click("Change type").forms["type"], account_type=kind)


def set_groups(admin, name, groups):
    return submit(page_of(admin, name).click("Change groups").forms["groups"], groups=groups)


def test_the_overview_counts(admin, alice, public_app):
    alice.authorize(public_app)

    page = admin.get("/admin")

    assert [figure.text for figure in page.html.select(".stats dd")] == ["3", "3", "1", "1"]
    assert names(page)[0] == "App authorized"


def test_users_are_searched_filtered_and_paged(site, admin, merchant):
    for number in range(21):
        site.create_account(f"成员{number}")

    assert names(admin.get("/admin/users?q=SHOP@example")) == ["shop"]
    assert names(admin.get("/admin/users?show=admin")) == ["root"]
    assert names(admin.get("/admin/users?show=user").click("Next")) == ["成员0"]
    assert "Nothing matches" in admin.get("/admin/users?q=%25")


def test_disabling_ends_everything_at_once_and_enabling_brings_none_back(
    site, admin, alice, public_app
):
    tokens, code = alice.tokens_for(public_app), alice.code_for(public_app)
    console_token = site.console_token("alice")

    page_of(admin, "alice").click("Disable account").forms["confirm"].submit(status=303)

    assert site.browser().sign_in("alice").status_int == 400
    assert names(admin.get("/admin/users?show=disabled")) == ["alice"]
    page_of(admin, "alice").forms["enable"].submit(status=303)
    assert not alice.is_signed_in
    assert not public_app.works(tokens["access_token"])
    public_app.refresh(tokens["refresh_token"], status=400)
    public_app.redeem(code, status=400)
    site.http.get("/api/v1/apps", headers=bearer(console_token), status=401)
    assert alice.sign_in("alice").status_int == 303


def test_groups_reach_apps(admin, alice, merchant):
    app = merchant.register(scopes=["groups"])
    token = alice.tokens_for(app)["access_token"]

    assert field_error(set_groups(admin, "alice", "x" * 65), "groups")
    set_groups(admin, "alice", "版主\n\n staff \n版主")

    assert app.userinfo(token).json["groups"] == ["版主", "staff"]


@pytest.mark.parametrize(
    ("before", "after", "survives"),
    [("user", "admin", True), ("user", "merchant", False), ("admin", "user", False)],
)
def test_a_change_of_type(site, admin, public_app, before, after, survives):
    person = site.person("alice", before)
    token = person.tokens_for(public_app)["access_token"]

    assert set_type(admin, "alice", after).status_int == 303

    assert public_app.works(token) is survives
    person.get("/admin", status=200 if after == "admin" else 403)


def test_the_last_admin_cannot_be_removed(site, admin):
    site.create_account("second", "admin")
    page_of(admin, "second").click("Disable account").forms["confirm"].submit(status=303)
    page = page_of(admin, "root")

    assert "last admin" in text_of(set_type(admin, "root", "user"))
    page.click("Disable account").forms["confirm"].submit(status=409)
    admin.post_form(f"{page.request.path}/delete", 409)

    page_of(admin, "second").forms["enable"].submit()
    assert "no longer an admin" in set_type(admin, "root", "user").follow()


def test_an_admin_deletes_an_account(site, admin, alice):
    page_of(admin, "alice").click("Delete account").forms["confirm"].submit(status=303)

    assert not alice.is_signed_in
    assert names(admin.get("/admin/users")) == ["root"]


def test_a_user_sees_what_an_admin_did_but_not_from_where(admin, alice):
    admin.extra_environ["REMOTE_ADDR"] = "192.0.2.99"
    set_groups(admin, "alice", "staff")

    assert "Groups changed By someone else" in text_of(alice.get("/account/history"))
    assert "192.0.2.99" not in alice.get("/account/history")
    assert names(alice.get("/account/history?q=192.0.2.99")) == []
    assert names(alice.get("/account/history?q=root")) == []
    assert "192.0.2.99" not in alice.post_form("/account/export", 200)


def test_an_organizations_quota_outranks_the_sites(admin, merchant):
    team = Team(merchant)
    submit(admin.get("/admin/settings").forms["site"], 303, app_quota="0")
    new_app = merchant.get(f"/console/new-app?organization={team.id}").forms["app"]
    fields = {"name": "Reader", "redirect_uris": "https://app.example/cb"}
    assert "reached its quota" in submit(new_app, 400, **fields)

    form = admin.get("/admin/organizations?q=acme").click("Change quota").forms["quota"]
    assert field_error(submit(form, 400, app_quota="999999"), "app_quota")
    submit(form, 303, app_quota="1")

    submit(new_app, 200, **fields)
    assert "Apps used: 1 of 1" in text_of(admin.get("/admin/organizations"))


def test_an_old_sign_in_can_only_disable(admin, alice):
    path = page_of(admin, "alice").request.path

    with time_machine.travel(clock.after(21 * 60)):
        for action in ("type", "groups", "enable", "delete"):
            assert admin.post_form(f"{path}/{action}").location.startswith("/login")
        assert admin.post_form("/admin/settings").location.startswith("/login")
        assert admin.post_form(f"{path}/disable").location == path
