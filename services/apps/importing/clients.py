"""Which of pybbs' clients become apps, and storing them."""

import re
from dataclasses import dataclass, field

from sqlalchemy import exists, select

from core.storage.database import db
from core.text import CLIENT_ID, comparison_key
from models import Client, ImportMark, Membership, Organization, StoredScope
from services import apps, audit, organizations
from services.apps import apis, client_secrets
from services.apps.importing import conversion, marks
from services.apps.importing.conversion import Converted
from services.apps.importing.files import Row
from services.apps.importing.marks import Marks
from services.apps.importing.members import Gone, Makers, Member, Skipped
from services.scopes import Catalogue

# pybbs' own page for managing clients.
BUILT_IN = "oauth_manage"
# It has no members, so only admins manage its apps.
ORPHANAGE = "Former BBS members"


@dataclass
class App:
    row: Row
    # One that is new has its settings and, unless they are gone, its owner.
    new: Converted | None = None
    owner: Member | None = None
    client: Client | None = None
    notes: list[str] = field(default_factory=list)

    @property
    def client_id(self) -> str:
        return self.row.text("id")


def plan(row: Row, makers: Makers, imported: Marks) -> App:
    client_id = row.text("id")
    if not re.fullmatch(CLIENT_ID, client_id):
        raise Skipped(
            "A client ID has up to 64 ASCII letters, digits and _ . -, and starts with a letter"
            " or digit."
        )
    if marks.of_app(row) in imported:
        return _imported_before(row)
    # An API's trust must not go to whoever chose that ID at pybbs.
    if apps.client_id_problem(client_id) or apis.trusts(client_id):
        raise Skipped("Another app or an API here has this ID, or once had it.")

    new = conversion.convert(row)
    app = App(row, new, notes=new.notes)
    try:
        app.owner, _made_at = makers.of(row, "user")
    except Gone as gone:
        app.notes.insert(0, f'It has no owner, and goes to "{ORPHANAGE}". {gone}')
    if app.owner and app.owner.is_kept_out:
        app.notes.insert(0, "Its owner is banned or disabled, and cannot manage it meanwhile.")
    return app


def add_scopes() -> None:
    catalogue = Catalogue()
    for name, descriptions in conversion.SCOPES.items():
        if name not in catalogue:
            db.session.add(StoredScope(name=name, descriptions=descriptions))
            audit.record("scope.saved", scope=name)


def store(app: App, new: Converted) -> None:
    """The operator's act, which no quota binds. The caller commits."""
    if app.owner:
        organization = organizations.personal_organization(app.owner.ensure_account())
    else:
        organization = _orphanage()
    app.client = Client(client_id=app.client_id, lenient=True, organization_id=organization.id)
    app.client.secret_hash = client_secrets.hash_chosen(new.secret) if new.secret else None
    new.details.apply_to(app.client)
    db.session.add_all([app.client, ImportMark(digest=marks.of_app(app.row))])
    audit.record("app.imported", client=app.client, format="pybbs")


def _imported_before(row: Row) -> App:
    client = apps.find(row.text("id"))
    if client is None or client.deleted_at:
        raise Skipped("It was imported before, and has since been deleted here.")
    app = App(row, client=client)
    if _differs(row, client):
        app.notes.append("Its secret, scopes or redirect URIs differ here, and stay as they are.")
    return app


def _differs(row: Row, client: Client) -> bool:
    try:
        there = conversion.convert(row)
    except Skipped:
        return True
    return (
        client.secret_hash != (client_secrets.hash_chosen(there.secret) if there.secret else None)
        or set(client.scopes) != set(there.details.scopes)
        or client.redirect_uris != there.details.redirect_uris
    )


def _orphanage() -> Organization:
    """One that has members is somebody's own, whatever it is called."""
    has_members = exists().where(Membership.organization_id == Organization.id)
    query = select(Organization).where(Organization.name == ORPHANAGE, ~has_members)
    if (organization := db.session.scalar(query)) is None:
        organization = Organization(name=ORPHANAGE, name_key=comparison_key(ORPHANAGE))
        db.session.add(organization)
        db.session.flush()
    return organization
