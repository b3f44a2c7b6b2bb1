"""The group that a provider puts its people in."""

import pytest
from sqlalchemy import select, update

from models import Client, User
from services.upstreams import groups
from tests.support.live import Instance, serving
from tests.support.site import query_of, text_of
from tests.upstreams.identities.steps import as_config, bind, come_back, later, newcomer, unbind


@pytest.fixture
def app(site, merchant):
    app = merchant.register(scopes=["profile", "groups"])
    merchant.edit(app, allowed_groups="Students")
    site.execute(update(Client).values(access_token_lifetime=None))
    return app


def groups_of(site):
    return site.rows(select(User).filter_by(username="alice"))[0].all_groups


def test_someone_who_is_refused_is_offered_the_way_in(site, campus, alice, app):
    site.execute(update(User).values(groups=["readers"]))
    refusal = alice.visit(app.authorize_url(scope="groups"))
    assert "Continue with Campus" in text_of(refusal)
    assert "GitHub" not in text_of(refusal)

    consent = alice.visit(campus.allow(refusal.forms["bind-cas"].submit(status=303).location))

    token = app.redeem(query_of(alice.decide(consent).location)["code"]).json["access_token"]
    assert app.userinfo(token).json["groups"] == ["readers", "students"]
    assert alice.get("/account").html.select(".facts .chips code")[-1].text == "students"
    unbind(alice)
    assert not app.works(token)


@pytest.mark.slow
def test_an_old_sign_in_is_confirmed_on_the_way(campus, alice, app):
    with later(minutes=11):
        login = alice.follow_here(alice.visit(app.authorize_url()).forms["bind-cas"].submit())
        form = alice.follow_here(alice.sign_in("alice", page=login)).forms["bind"]

        consent = alice.visit(campus.allow(form.submit(status=303).location))

        assert "code" in query_of(alice.decide(consent).location)


@pytest.mark.slow
def test_a_graduate_keeps_the_account_and_a_student_renews_the_group(site, campus, alice, app):
    bind(alice, campus)
    token = alice.tokens_for(app)["access_token"]
    with later(days=179):
        assert app.works(token)

    with later(days=181):
        assert not app.works(token)
        alice.sign_in("alice")
        assert "students has run out" in text_of(alice.get("/account/security"))

        consent = come_back(alice, campus, alice.visit(app.authorize_url()))

        assert "code" in query_of(alice.decide(consent).location)


@pytest.mark.parametrize(
    ("change", "soon", "in_a_year"),
    [
        ({"group": "members"}, ["members"], []),
        ({"group": "students", "group_days": 0}, ["students"], ["students"]),
        ({"group": "students", "group_days": 1}, [], []),
        ({"group": ""}, [], []),
        ({"group": "students", "url": "https://cas.example"}, [], []),
        ({"group": "students", "id": "renamed"}, [], []),
    ],
)
@pytest.mark.slow
def test_it_follows_the_providers_settings(site, campus, alice, configure, change, soon, in_a_year):
    bind(alice, campus)
    configure(upstreams=[campus.settings(**change)])

    site.run_job(groups.JOB)

    with later(days=2):
        assert groups_of(site) == soon
    with later(days=365):
        assert groups_of(site) == in_a_year
    configure(upstreams=[campus.settings(group="students")])
    site.run_job(groups.JOB)
    assert groups_of(site) == ["students"]


@pytest.mark.slow
def test_of_two_that_give_one_group_the_longer_counts(site, github, campus, alice, configure):
    lasting = github.settings(group="students", group_days=0)
    configure(upstreams=[lasting, campus.settings(group="students")])
    bind(alice, github)
    bind(alice, campus)
    with later(days=365):
        assert groups_of(site) == ["students"]

    unbind(alice)

    assert groups_of(site) == ["students"]
    with later(days=365):
        assert groups_of(site) == []


@pytest.mark.slow
def test_a_backup_keeps_identities_and_a_start_follows_the_config(instance, campus, tmp_path):
    instance.configure(as_config(campus.settings(group="students")))
    with serving(instance):
        newcomer(instance, campus, "zhang")
    assert instance.run("backup", tmp_path / "made.backup").returncode == 0
    restored = Instance(tmp_path / "restored")
    assert restored.run("restore", tmp_path / "made.backup").returncode == 0
    restored.configure(as_config(campus.settings(group="students")))
    with serving(restored):
        come_back(browser := restored.browser(), campus)
    restored.configure(as_config(campus.settings(group="alumni")))

    with serving(restored):
        shown = browser.get("/account").html.select(".facts .chips code")

    assert [group.text for group in shown] == ["alumni"]
