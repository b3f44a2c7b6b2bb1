"""Scopes, registered APIs and the site's settings."""

import pytest

from tests.support.pictures import picture
from tests.support.site import basic, field_error, submit, text_of
from tests.support.teams import buttons, names

RESOURCE = "https://bbs.example/api"


def add_scope(admin, name, **fields):
    form = admin.get("/admin/scopes").click("New scope").forms["scope"]
    return submit(form, **{"name": name, "description_en": "Post in your name", **fields})


def scope_page(admin, name, button):
    return admin.get(buttons(admin.get("/admin/scopes"), name)[button], status="*")


def add_api(admin, **fields):
    form = admin.get("/admin/apis").click("Register API").forms["api"]
    return submit(form, **{"name": "Forum API", "resource": RESOURCE, "scopes": "posts", **fields})


def credentials_on(page):
    return basic(page.html.find(id="api_id").text, page.html.find(id="api_secret").text)


def test_a_new_scope_is_described_at_consent_in_each_language(admin, alice):
    add_scope(admin, "posts/write", description_zh="以你的名义发帖")
    app = alice.register(scopes=["posts/write"])
    assert "以你的名义发帖" in alice.visit(app.authorize_url(lang="zh")).text

    submit(scope_page(admin, "posts/write", "Edit").forms["scope"], 303, description_en="Post")

    assert "Post posts/write" in " ".join(alice.visit(app.authorize_url()).html.stripped_strings)
    assert names(admin.get("/admin/scopes?q=posts/")) == ["posts/write"]


@pytest.mark.parametrize(
    ("fields", "field"),
    [
        ({"name": "two words"}, "name"),
        ({"name": "profile"}, "name"),
        ({"description_en": ""}, "description_en"),
        ({"parent": "missing"}, "parent"),
        ({"parent": "posts"}, "parent"),
    ],
)
def test_a_bad_scope_is_refused(admin, fields, field):
    assert field_error(add_scope(admin, **{"name": "posts", **fields}), field)
    assert "posts" not in names(admin.get("/admin/scopes"))


def test_a_scope_in_use_or_built_in_stays(admin, merchant):
    add_scope(admin, "posts")
    add_scope(admin, "posts:write", parent="posts")
    app = merchant.register(scopes=["posts:write"])

    loop = submit(scope_page(admin, "posts", "Edit").forms["scope"], parent="posts:write")
    assert "own ancestor" in field_error(loop, "parent")
    assert "used by: posts:write" in scope_page(admin, "posts", "Delete")
    admin.post_form("/admin/scopes/delete?scope=posts:write", 409)
    admin.post_form("/admin/scopes/delete?scope=profile", 404)

    merchant.post_form(app.page("delete"), 303)
    scope_page(admin, "posts:write", "Delete").forms["confirm"].submit(status=303)
    assert "posts:write" not in names(admin.get("/admin/scopes"))


def test_an_api_is_registered_changed_and_deleted(site, admin, alice):
    first = credentials_on(add_api(admin))
    assert "already registered" in field_error(add_api(admin, resource=f"{RESOURCE}/"), "resource")
    app = alice.register(scopes=["posts"])
    page = admin.get("/admin/apis").click("Edit")
    submit(page.forms["api"], 303, jwt=True)
    token = alice.tokens_for(app, resource=RESOURCE)["access_token"]
    assert token.count(".") == 2

    def introspect(credentials, status):
        return site.http.post("/oauth/introspect", {"token": token}, credentials, status=status)

    assert introspect(first, 200).json["active"]
    second = credentials_on(page.click("Replace secret").forms["confirm"].submit())
    introspect(first, 401)
    assert introspect(second, 200).json["active"]
    page.click("Delete API").forms["confirm"].submit(status=303)
    introspect(second, 401)


def test_what_the_config_file_declares_is_listed_but_not_editable(admin, configure):
    configure(apis=[{"id": "bbs", "name": "BBS", "resource": RESOURCE, "scopes": ["posts"]}])

    assert "BBS Config file" in text_of(admin.get("/admin/apis"))
    admin.post_form("/admin/apis/bbs/delete", 404)
    admin.get("/admin/scopes/edit?scope=posts", status=404)


def test_the_sites_name_and_logo_are_on_every_page(site, admin):
    def save(**fields):
        submit(admin.get("/admin/settings").forms["site"], 303, **fields)
        return site.browser().get("/login").html.select_one(".brand")

    logo = save(logo_file=picture()).img["src"]
    brand = save(name="水木社区")

    assert (brand.span.text, brand.img["src"]) == ("水木社区", logo)
    assert site.http.get(logo).content_type == "image/png"
    assert save(remove_logo=True).img["src"] == "/static/logo.svg"
    site.http.get(logo, status=404)
    assert field_error(
        submit(admin.get("/admin/settings").forms["site"], app_quota=""), "app_quota"
    )
