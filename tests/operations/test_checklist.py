"""What the first admin is shown."""

from services.accounts import first_admin
from tests.support.mail import smtp_server
from tests.support.site import CALLBACK, PASSWORD, submit

FORUM = {"kind": "discuz", "url": "mysql://reader@127.0.0.1/bbs", "site_url": "https://bbs.example"}
STEPS = ["Connect the forum", "Install the bridge", "Set up mail", "Register an app"]


def to_do(admin):
    rows = admin.get("/admin").html.select("#checklist li:not(:has(.badge))")
    return [row.select_one(".row-main > *").text for row in rows]


def next_step(admin):
    return admin.get("/admin").html.select_one("#checklist .primary")["href"]


def test_the_first_admin_lands_on_it(site):
    with site.context():
        link = f"/setup?token={first_admin.issue_token()}"
    admin = site.browser()

    made = submit(admin.get(link).forms[0], username="root", email="a@b.example", password=PASSWORD)

    assert made.location == admin.get("/").location == "/admin"
    assert to_do(admin) == STEPS
    assert next_step(admin) == "/admin/forum"


def test_each_step_is_ticked_when_it_is_done(site, admin, configure):
    configure(forum=FORUM)
    assert to_do(admin) == STEPS[1:]
    assert next_step(admin) == "/admin/forum/bridge"

    configure(forum=FORUM | {"kind": "flarum"})
    assert to_do(admin) == STEPS[2:]

    with smtp_server() as inbox:
        submit(admin.get(next_step(admin)).forms["mail"], 303, **inbox.settings, security="none")
    site.http.post_json("/oauth/register", {"redirect_uris": [CALLBACK]}, status=201)
    assert to_do(admin) == STEPS[3:]

    admin.register()
    assert admin.get("/admin").html.find(id="checklist") is None


def test_an_admin_with_an_app_lands_on_the_apps(admin):
    admin.register()

    assert admin.get("/").location != "/admin"
    assert to_do(admin) == STEPS[:3]


def test_it_can_be_put_away(admin):
    admin.get("/admin").forms["hide-checklist"].submit(status=303)

    assert to_do(admin) == []
    assert admin.get("/").location != "/admin"
