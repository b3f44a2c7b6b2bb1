"""Walks the URL map, so that a new route is refused to the wrong people or fails here."""

from fnmatch import fnmatch

import pytest
from flask import template_rendered
from sqlalchemy import update

from core.storage.database import db
from models import Base, User
from tests.support.site import bearer, text_of
from tests.support.tour import every_page
from tests.support.town import AREAS

# In rising order, as `Town` names them.
PEOPLE = ("stranger", "viewer", "developer", "owner", "admin")
# The least of them that each route lets in. The first pattern that matches counts.
LEAST = {
    "admin.*": "admin",
    "account.grants.revoke": "owner alone",
    "account.devices.end": "owner alone",
    "account.security.factors.remove_app": "owner alone",
    "account.security.factors.re*_passkey": "owner alone",
    "account.security.identities.unbind": "owner alone",
    "account.*": "stranger",
    "console.apps.*": "stranger",
    "console.join.accept": "stranger",
    "console.app.danger.transfer": "owner",
    "console.app.danger.*": "owner",
    "console.app.*.show": "viewer",
    "console.app.log.index": "viewer",
    "console.app.trial.callback": "owner alone",
    "console.app.*": "developer",
    "console.organization.settings.create": "stranger",
    "console.organization.settings.show": "viewer",
    "console.organization.members.index": "viewer",
    "console.organization.members.leave": "viewer",
    "console.organization.*": "owner",
}
# These have their own ways in, and their own tests.
OTHER_AREAS = {"api", "auth", "health", "images", "mcp", "oauth", "static"}

MARKUP = "\"'><i data-injected>{{7*7}}"
MARKUP_URL = "https://app.example/'/data-injected='1"


@pytest.fixture
def town(make_town):
    return make_town()


def admitted(rule):
    least = next(who for pattern, who in LEAST.items() if fnmatch(rule.endpoint, pattern))
    return ["owner"] if least == "owner alone" else PEOPLE[PEOPLE.index(least) :]


def responses(person, rule, url):
    if "GET" in rule.methods:
        yield person.get(url, status="*")
    if "POST" in rule.methods:
        yield person.post_form(url)


def everything_stored(site):
    with site.context():
        return [db.session.execute(table.select()).all() for table in Base.metadata.sorted_tables]


def test_no_area_is_left_out(site):
    areas = {rule.endpoint.partition(".")[0] for rule in site.app.url_map.iter_rules()}

    assert areas == {*AREAS, *OTHER_AREAS}


def test_anonymous_callers_are_sent_to_sign_in(site, town):
    visitor = site.browser()
    # Neither is a token a way into the pages.
    visitor.extra_environ["HTTP_AUTHORIZATION"] = f"Bearer {site.console_token('root')}"
    before = everything_stored(site)

    for rule, url in town.urls():
        for response in responses(visitor, rule, url):
            assert response.headers.get("Location", "").startswith("/login"), rule

    assert everything_stored(site) == before


@pytest.mark.slow
def test_other_tenants_and_low_roles_are_refused(site, town):
    before, refusals = everything_stored(site), 0

    for rule, url in town.urls():
        for who in set(PEOPLE) - set(admitted(rule)):
            # Another tenant does not even learn that the thing exists.
            is_hidden = who == "stranger" and not rule.endpoint.startswith("admin.")
            for response in responses(getattr(town, who), rule, url):
                assert response.status_int in ([404] if is_hidden else [403, 404]), (rule, who)
                refusals += 1

    assert refusals > 250
    assert everything_stored(site) == before


@pytest.mark.slow
def test_the_least_role_is_let_in(town):
    """Or the refusals above could be those of a wrong address."""
    for rule, url in town.urls():
        person = getattr(town, admitted(rule)[0])
        response = next(responses(person, rule, url))
        assert response.status_int in (200, 303, 409), rule


def test_a_query_or_form_cannot_name_another_tenant(town):
    town.stranger.get(town.team.apps_url, status=404)
    town.stranger.post_form("/console/new-app", 404, organization=town.team.id)
    town.viewer.post_form("/console/new-app", 403, organization=town.team.id)


def test_every_post_needs_its_csrf_token(town):
    for rule, url in town.urls():
        if "POST" in rule.methods:
            assert "out of date" in town.admin.post(url, status=400), rule


def test_the_admin_api_refuses_all_but_an_admins_console_token(site, town):
    rules = [rule for rule in site.app.url_map.iter_rules() if "admin_apps" in rule.endpoint]
    merchant = bearer(site.console_token("mallory"))
    assert rules

    for rule in rules:
        [method], url = rule.methods - {"HEAD", "OPTIONS"}, rule.rule.replace("<int:id>", "1")
        town.admin.request(url, method=method, status=401)
        site.http.request(url, method=method, headers=merchant, status=403)


@pytest.mark.slow
def test_markup_stays_text_on_every_page(site, make_town):
    town = make_town(MARKUP, MARKUP_URL)
    # A forum decides its members' names and groups.
    site.execute(update(User).filter_by(username="小明").values(username=MARKUP, groups=[MARKUP]))
    shown = 0

    for name, page in every_page(town):
        assert page.html.select("[data-injected]") == [], name
        assert "data-injected>49" not in text_of(page), name
        shown += MARKUP in text_of(page)

    assert shown > 40


@pytest.mark.slow
def test_the_tour_shows_every_page(site, town):
    environment, drawn = site.app.jinja_env, set()

    def note(_app, template, **_):
        drawn.add(template.name)

    with template_rendered.connected_to(note, site.app):
        list(every_page(town))

    pages = {
        name
        for name in environment.list_templates(["html"])
        if "{% extends" in environment.loader.get_source(environment, name)[0]
        and "layout" not in name
    }
    assert pages - drawn == set()
