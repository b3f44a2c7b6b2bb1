"""Which providers are in force: on, off, removed, and those of the config file."""

from concurrent.futures import ThreadPoolExecutor
from unittest.mock import patch

import pytest
from click.testing import CliRunner
from sqlalchemy import select, update

from models import Client, User
from paifang.cli import cli
from services.site import sealed
from tests.sign_in.test_fresh_sign_in import minutes_later
from tests.support.every_form import everything_stored
from tests.support.live import Instance, serving
from tests.support.site import PASSWORD, submit, text_of
from tests.upstreams.console.steps import PAGE, add, buttons, edit, run_test, turn_on
from tests.upstreams.identities.steps import bind, come_back, name_of, newcomer

STRANDED = "/admin/users?show=stranded"


@pytest.fixture
def doctor(site):
    running = site.app.extensions["settings"]
    env = {"PAIFANG_INSTANCE": str(running.instance), "PAIFANG_DATABASE_URL": running.database_url}
    return lambda: CliRunner().invoke(cli, "doctor", env=env).output


def names_in(page):
    return [name.text for name in page.html.select(".row-main strong")]


def confirm(admin, action):
    admin.get(f"{PAGE}/{action}").forms["confirm"].submit(status=303)


@pytest.mark.parametrize("action", ["off", "remove"])
def test_taking_it_away_counts_its_people_and_can_be_undone(site, admin, alice, turned_on, action):
    bind(alice, turned_on)
    turned_on.person["id"] = 2
    member = newcomer(site, turned_on)
    assert [n.text for n in admin.get(f"{PAGE}/{action}").html.select("#counts dd")] == ["2", "1"]
    assert names_in(admin.get(f"{PAGE}/{action}").click("See who they are")) == ["octocat"]
    assert names_in(admin.get(STRANDED)) == []

    confirm(admin, action)

    assert names_in(admin.get(STRANDED)) == ["octocat"]
    assert buttons(site.browser()) == []
    assert member.is_signed_in
    assert (
        site.audited()[-1] == {"off": "provider.turned_off", "remove": "provider.removed"}[action]
    )
    if action == "remove":
        admin.get(PAGE, status=404)
        add(admin, turned_on)
    turn_on(admin)
    come_back(browser := site.browser(), turned_on)
    assert name_of(browser) == "octocat"


def test_an_admin_cannot_take_their_own_only_way_in(site, turned_on):
    owner = newcomer(site, turned_on)
    # A second identity there goes with the first.
    turned_on.person["id"] = 2
    bind(owner, turned_on)
    site.execute(update(User).values(account_type="admin"))

    for action in ("off", "remove"):
        assert "your own only way in" in owner.get(f"{PAGE}/{action}", status=409)
        owner.post_form(f"{PAGE}/{action}", 409)
    moved = edit(owner, 400, url="https://git.example", client_secret="another")

    assert "your own only way in" in text_of(moved)
    assert buttons(site.browser()) == ["github"]


def test_its_group_is_offered_to_apps_and_follows_its_settings(site, admin, alice, turned_on):
    edit(admin, group="coders")
    app = alice.register()
    offered = alice.get(app.page("settings")).html.find(id="provider-groups")
    assert offered.text.strip() == "coders Those who have signed in with GitHub."
    alice.edit(app, allowed_groups="coders")
    token = newcomer(site, turned_on).tokens_for(app)["access_token"]
    assert app.works(token)

    warned = edit(admin, 400, group="others")
    assert f"(1): {site.rows(select(Client.name))[0]}." in text_of(warned)
    assert app.works(token)
    # The answer holds only for what was asked.
    submit(warned.forms["provider"], 400, group="").forms["provider"].submit(status=303)
    assert not app.works(token)


@pytest.mark.slow
def test_a_new_group_that_costs_no_app_is_saved_at_once(admin, alice, turned_on):
    alice.edit(alice.register(), allowed_groups="coders\nothers")

    for group in ("coders", "Coders", "others"):
        edit(admin, 303, group=group)


def test_every_change_needs_a_fresh_sign_in(site, admin, saved):
    with minutes_later(11):
        for path in ("", "/edit", "/off", "/remove"):
            assert "fresh=1" in admin.post_form(PAGE + path, 303, action="turn_on").location

    assert site.audited()[-1] == "provider.added"


def test_the_config_file_wins(site, admin, github, configure):
    add(admin, github, name="Saved", client_secret="wrong")
    configure(upstreams=[github.settings(name="Declared")])
    before = everything_stored(site)

    for path in ("/edit", "/off"):
        admin.post_form(PAGE + path, 409)

    assert everything_stored(site) == before
    assert "Declared On Config file" in text_of(admin.get("/admin/providers"))
    assert github.client_secret not in admin.get(PAGE)
    assert "It works" in run_test(admin, github)
    confirm(admin, "remove")
    admin.post_form(f"{PAGE}/remove", 409)
    assert buttons(site.browser()) == ["github"]


def test_the_sign_in_page_reads_them_all_at_once(site, admin, turned_on):
    turn_on(admin, add(admin, turned_on, id="second").location)

    with patch.object(sealed, "read", wraps=sealed.read) as read:
        assert buttons(site.browser()) == ["github", "second"]

    assert [call.args for call in read.mock_calls].count(("upstreams",)) == 1


def test_admins_who_save_at_once_lose_nothing(site, admin, github):
    ids = [f"hub{number}" for number in range(6)]

    with ThreadPoolExecutor(len(ids)) as pool:
        list(pool.map(lambda each: add(admin.twin(), github, id=each), ids))

    listed = admin.get("/admin/providers").html.select("#providers code")
    assert sorted(each.text for each in listed) == ids


def test_the_doctor_checks_it_and_counts_who_is_left_out(site, admin, turned_on, doctor):
    newcomer(site, turned_on)
    said = doctor()
    assert "ok    Provider github: The provider answers" in said
    assert "only way in" not in said

    turned_on.fail_with(b"HTTP/1.1 503 Down\r\n\r\n")
    [line] = [line for line in doctor().splitlines() if "Provider github" in line]
    assert line.startswith("FAIL")
    assert line.endswith(f"HTTP status 503. See {PAGE}.")
    site.http.get("/readyz", status=200)

    confirm(admin, "off")
    assert f"off or gone: 1. They are listed at {STRANDED}." in " ".join(doctor().split())


def test_the_doctor_checks_the_config_file_before_the_first_start(tmp_path, github):
    (tmp_path / "config.toml").write_text(
        f'[[upstreams]]\nid = "hub"\nkind = "github"\nurl = "{github.url}"\n'
        f'client_id = "{github.client_id}"\nclient_secret_env = "PAIFANG_HUB"'
    )
    env = {"PAIFANG_INSTANCE": str(tmp_path), "PAIFANG_HUB": "wrong"}

    said = CliRunner().invoke(cli, "doctor", env=env).output

    assert "is not this ID's. See client_secret in [[upstreams]]." in said
    assert "PAIFANG_HUB is not a setting" not in said


@pytest.mark.slow
def test_it_holds_on_every_worker_and_in_a_backup(instance, github, tmp_path):
    create = "user", "create", "root", "--email=root@example.com", "--type=admin"
    instance.run(*create, "--password-stdin", stdin=PASSWORD)

    with serving(instance, workers=2):
        admin = instance.browser()
        admin.sign_in("root")
        add(admin, github)
        assert not any(buttons(instance.browser()) for _ in range(10))
        turn_on(admin)
        assert all(buttons(instance.browser()) for _ in range(10))
        assert instance.run("backup", tmp_path / "site.zip").returncode == 0

    restored = Instance(tmp_path / "restored")
    assert restored.run("restore", tmp_path / "site.zip").returncode == 0
    assert "ok    Provider github: The provider answers, and" in restored.run("doctor").stdout
