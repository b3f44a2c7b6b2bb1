import pytest
from sqlalchemy import select, update

from core import clock
from models import Client, Organization
from tests.support.site import CALLBACK, bearer, field_error, submit, text_of
from tests.support.teams import MARKUP, Team, buttons, names, submit_new_organization


@pytest.fixture
def team(merchant):
    return Team(merchant)


@pytest.mark.parametrize(
    "name", ["", "x" * 61, "a\x00b", "\u200b", "ALICE", "ali\u200bce", "paifang"]
)
def test_a_bad_or_borrowed_name_is_refused(site, alice, merchant, team, name):
    renaming = merchant.get(f"{team.url}/rename").forms["organization"]

    assert field_error(submit_new_organization(merchant, name), "name")
    assert field_error(submit(renaming, 400, name=name), "name")
    assert sorted(site.rows(select(Organization.name))) == ["Acme Ltd", "shop"]


def test_an_account_owns_at_most_ten_however_it_comes_by_them(alice, team):
    for number in range(9):
        Team(alice, f"Team {number}")

    assert "at most 10" in text_of(submit_new_organization(alice, "One more"))
    assert "already owns 10" in text_of(submit(alice.get(team.invite("owner")).forms["join"], 400))
    team.add(alice, "developer")
    assert "already owns 10" in text_of(team.set_role("alice", "owner"))


def test_a_new_name_removes_the_badge_of_its_own_apps(site, merchant, team, public_app):
    merchant.register(name="Shared", organization=team.id)
    site.execute(update(Client).values(verified_at=clock.now()))
    verified = select(Client.name).where(Client.verified_at.is_not(None))
    form = merchant.get(f"{team.url}/settings").click("Rename").forms["organization"]

    submit(form, 303)
    assert len(site.rows(verified)) == 2
    submit(form, 303, name="Acme Inc")
    assert site.rows(verified) == ["Reader"]
    assert site.audited()[-2:] == ["app.unverified", "organization.renamed"]


def test_deleting_waits_for_the_last_app(site, merchant, team):
    app, link = merchant.register(organization=team.id), team.invite()
    merchant.post_form(f"{team.url}/delete", 409)
    merchant.post_form(f"/console/apps/{app.client_id}/delete", 303)

    merchant.get(f"{team.url}/settings").click("Delete").forms["confirm"].submit(status=303)

    merchant.get(team.apps_url, status=404)
    merchant.get(link, status=404)
    assert site.audited()[-1] == "organization.deleted"


def test_a_personal_organization_stays_with_its_account(site, alice, merchant, team):
    [personal] = site.rows(select(Organization).where(Organization.name == "shop"))
    team.url = f"/console/organizations/{personal.id}"
    team.add(alice, "owner")
    holder = f"{team.url}/members/{personal.personal_user_id}"

    for action in ("rename", "delete", "leave"):
        merchant.post_form(f"{team.url}/{action}", 409, name="Other")
    alice.post_form(f"{holder}/remove", 409)
    alice.post_form(f"{holder}/role", 400, role="viewer")
    assert team.members() == {"alice": "Owner", "shop": "Owner"}


def test_the_last_owner_stays(alice, merchant, admin, team):
    team.add(alice, "viewer")

    merchant.post_form(f"{team.url}/leave", 409)
    admin.post_form(f"{team.member_url('shop')}/remove", 409)
    assert "needs an owner" in text_of(team.set_role("shop", "developer"))

    assert team.set_role("alice", "owner").status_int == 303
    merchant.get(f"{team.url}/members").click("Leave").forms["confirm"].submit(status=303)
    assert team.members(alice) == {"alice": "Owner"}


def test_a_removed_member_loses_the_apps(site, alice, merchant, team):
    settings = f"/console/apps/{merchant.register(organization=team.id).client_id}/settings"
    team.add(alice, "developer").get(settings, status=200)

    merchant.get(f"{team.url}/members").click("Remove").forms["confirm"].submit(status=303)

    alice.get(settings, status=404)
    assert site.audited()[-1] == "organization.member_removed"


@pytest.mark.parametrize(("role", "status"), [(None, 404), ("viewer", 403), ("developer", 403)])
def test_only_owners_manage(alice, merchant, team, role, status):
    if role:
        team.add(alice, role)
    team.invite(note="Open")
    member, app = team.member_url("shop"), merchant.register(organization=team.id)

    for url in (
        *(f"{team.url}/{action}" for action in ("rename", "delete", "invitations")),
        *(f"{member}/role", f"{member}/remove", f"/console/apps/{app.client_id}/transfer"),
        buttons(merchant.get(f"{team.url}/invitations"), "Open")["Withdraw"],
    ):
        alice.get(url, status=status)
        alice.post_form(url, status)
    for url in (team.apps_url, f"{team.url}/members", f"{team.url}/settings"):
        alice.get(url, status=200 if role else 404)


@pytest.mark.parametrize(
    ("role", "offered"), [("viewer", []), ("developer", ["Edit"]), ("owner", ["Edit", "Delete"])]
)
def test_the_list_spans_organizations_until_it_is_narrowed(alice, merchant, team, role, offered):
    merchant.register(name="Shared", organization=team.id)
    team.add(alice, role).register(name="Mine")

    everything = alice.get("/res/clients.html")
    assert names(everything) == ["Mine", "Shared"]
    assert list(buttons(everything, "Shared")) == offered
    narrowed = everything.click("Acme Ltd")
    assert names(narrowed) == names(narrowed.forms[0].submit()) == ["Shared"]
    assert "Apps used: 1 of 50" in narrowed.html.select_one(".page-header").text
    assert ("Register new client" in narrowed.text) == bool(offered)


def test_registering_needs_a_developer(site, alice, admin, team):
    def register(organization, status):
        alice.get("/console/new-app", {"organization": organization}, status=status)
        alice.post_form("/console/new-app", status, organization=organization)

    for organization in (team.id, "9" * 30, "x", "\x00"):
        register(organization, 404)
    team.add(alice, "viewer")
    register(team.id, 403)
    team.set_role("alice", "developer")

    for person in (alice, admin):
        form = person.get(team.apps_url).click("Register new client").forms["app"]
        submit(form, 200, name="Shared", redirect_uris=CALLBACK)
    assert site.rows(select(Client.organization_id)) == [int(team.id)] * 2


def test_the_quota_counts_live_apps_and_spares_admins(site, merchant, admin, public_app):
    admin.register()
    site.execute(update(Organization).values(app_quota=1))
    body = {"name": "More", "redirect_uris": [CALLBACK], "scopes": ["profile"]}
    headers = bearer(site.console_token("shop"))

    assert "reached its quota" in text_of(merchant.submit_new_app())
    site.http.post_json("/api/v1/apps/register", body, headers=headers, status=409)
    assert admin.submit_new_app().status_int == 200
    merchant.post_form(f"/console/apps/{public_app.client_id}/delete", 303)
    site.http.post_json("/api/v1/apps/register", body, headers=headers, status=201)


def test_a_transfer_keeps_the_tokens_and_drops_the_badge(site, alice, merchant, team, public_app):
    token = alice.tokens_for(public_app)["access_token"]
    site.execute(update(Client).values(verified_at=clock.now(), review_requested_at=clock.now()))
    form = merchant.get(f"/console/apps/{public_app.client_id}/transfer").forms["transfer"]

    assert field_error(submit(form, 400), "organization")
    page = submit(form, 303, organization=team.id).follow()

    assert names(page) == ["Reader"]
    assert "Rotate its secret" in text_of(page)
    assert public_app.works(token)
    [client] = site.rows(select(Client))
    assert client.verified_at is client.review_requested_at is None
    assert field_error(submit(form, 400, form_id="of another tab"), "organization")


def test_a_transfer_needs_an_owned_target_with_room(site, alice, team):
    url = f"/console/apps/{alice.register().client_id}/transfer"
    assert "You own no other organization" in text_of(alice.get(url))

    alice.post_form(url, 404, organization=team.id)
    team.add(alice, "developer").post_form(url, 403, organization=team.id)
    team.set_role("alice", "owner")
    site.execute(update(Organization).values(app_quota=0))
    assert "reached its quota" in text_of(alice.post_form(url, 400, organization=team.id))
    assert names(alice.get(team.apps_url)) == []


def test_an_app_that_registered_itself_is_not_transferred(site, admin, team):
    app = site.http.post_json("/oauth/register", {"redirect_uris": [CALLBACK]}).json

    admin.post_form(f"/console/apps/{app['client_id']}/transfer", 409, organization=team.id)


def test_members_can_be_searched(alice, merchant, team):
    team.add(alice, "viewer")

    assert names(merchant.get(f"{team.url}/members", {"q": "ALI"})) == ["alice"]


def test_an_unknown_role_is_refused(merchant, team):
    for url in (f"{team.member_url('shop')}/role", f"{team.url}/invitations"):
        assert field_error(merchant.post_form(url, 400, role="king"), "role")


def test_markup_stays_text(alice, merchant):
    team = Team(merchant, MARKUP)
    app, link = merchant.register(name=MARKUP, organization=team.id), team.invite(note=MARKUP)
    own = [f"{team.url}/{page}" for page in ("members", "invitations", "settings", "rename")]
    own += [team.apps_url, link, "/console/new-app", f"/console/apps/{app.client_id}/transfer"]

    for page in (alice.get(link), *map(merchant.get, own)):
        assert MARKUP not in page.text
        assert MARKUP in text_of(page)
