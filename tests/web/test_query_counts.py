"""A list makes the same number of SQL statements however many rows it shows."""

import pytest
from sqlalchemy import event, select

from core import clock
from core.storage.database import db
from models import (
    AccountType,
    Api,
    AuditEvent,
    Client,
    Grant,
    Invitation,
    Membership,
    Organization,
    Refusal,
    Role,
    SignIn,
    StoredScope,
    User,
)
from services.apps.app_details import AppDetails
from tests.support.site import CALLBACK, bearer

PAGES = [
    "/res/clients.html",
    "/res/clients.html?organization={team}",
    "/console/apps/shared-0/log",
    "/console/organizations/{team}/members",
    "/console/organizations/{team}/invitations",
    "/account/apps",
    "/account/devices",
    "/account/history",
    "/admin/users",
    "/admin/organizations",
    "/admin/apps",
    "/admin/apps?show=review",
    "/admin/scopes?q=extra",
    "/admin/apis",
    "/admin/audit",
]


def named(name):
    return {"name": name, "name_key": name}


def new_app(name, organization, **columns):
    client = Client(client_id=name, organization=organization, **columns)
    AppDetails(name=name, redirect_uris=[CALLBACK], scopes=["openid"]).apply_to(client)
    return client


def add_one_of_everything(number, root, team):
    """Each with a user, app and organization of its own, or a lazy load would be made only once."""
    name, later = f"extra{number}", clock.after(3600)
    user = User(account_type=AccountType.USER, username=name, username_key=name)
    organization = Organization(**named(name))
    client = new_app(name, organization, review_requested_at=clock.now())
    db.session.add_all([user, client, new_app(f"shared-{number}", team)])
    db.session.flush()
    logged = db.session.scalar(select(Client.id).where(Client.client_id == "shared-0"))
    texts = dict.fromkeys(("fingerprint", "endpoint", "error", "description", "detail"), name)
    invited = {"token_hash": name, "role": Role.VIEWER, "note": "", "expires_at": later}
    device = {"amr": [], "address": "", "user_agent": "", "expires_at": later}
    happened = {"action": "grant.given", "address": "", "details": {}}
    offered = {"scopes": [name], "jwt": False, "service_clients": [name]}
    db.session.add_all(
        [
            Membership(organization=organization, user=root, role=Role.OWNER),
            Membership(organization=team, user=user, role=Role.OWNER),
            Invitation(organization=team, inviter=user, **invited),
            Grant(user=root, client=client, client_epoch=0, scopes=["openid", name]),
            SignIn(user=root, token_hash=name, **device),
            AuditEvent(actor=user, user=root, client=client, **happened),
            AuditEvent(actor=root, user=user, **happened),
            Refusal(client_pk=logged, detail_values={}, count=1, last_at=clock.now(), **texts),
            StoredScope(name=name),
            Api(api_id=name, name=name, resource=f"https://{name}.example", **offered),
        ]
    )


@pytest.fixture
def team(site, admin):
    with site.context():
        organization = Organization(**named("team"))
        root = db.session.scalar(select(User))
        db.session.add(Membership(organization=organization, user=root, role=Role.OWNER))
        db.session.commit()
        return organization.id


@pytest.fixture
def assert_constant(site, team):
    """Takes a function that fetches a list and says how many rows it got."""
    statements = []

    def record(_connection, _cursor, statement, *_):
        statements.append(statement)

    def look_after_adding(numbers, fetch):
        with site.context():
            root = db.session.scalar(select(User).where(User.username == "root"))
            for number in numbers:
                add_one_of_everything(number, root, db.session.get(Organization, team))
            db.session.commit()
        # What is read only for a first view is not the list's doing.
        fetch()
        statements.clear()
        return fetch(), list(statements)

    def check(fetch):
        few, for_few = look_after_adding(range(2), fetch)
        many, for_many = look_after_adding(range(2, 20), fetch)
        assert 2 <= few < 10
        assert many >= 20
        assert 0 < len(for_few) == len(for_many), for_many[-1]

    with site.context():
        engine = db.engine
    event.listen(engine, "before_cursor_execute", record)
    yield check
    event.remove(engine, "before_cursor_execute", record)


@pytest.mark.parametrize("path", PAGES)
def test_a_page(admin, team, assert_constant, path):
    assert_constant(lambda: len(admin.get(path.format(team=team)).html.select(".rows > li")))


@pytest.mark.parametrize("path", ["/api/v1/apps", "/admin/oauth-apps"])
def test_a_json_list(site, assert_constant, path):
    headers = bearer(site.console_token("root"))
    assert_constant(lambda: len(site.http.get(path, headers=headers).json["items"]))
