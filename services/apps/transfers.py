"""Moving an app from one organization to another."""

from core.i18n import _
from core.storage.database import db, lock_rows
from models import Client, Organization, Role, User
from services import apps, audit, organizations
from services.errors import Conflict, InvalidInput
from services.organizations import summaries
from services.organizations.summaries import Summary


def destinations(actor: User, client: Client) -> list[Summary]:
    """The actor's organizations that the app could move to."""
    _source_of(actor, client)
    owned = (summary for summary in summaries.list_own(actor) if summary.may_manage)
    return [summary for summary in owned if summary.organization.id != client.organization_id]


def transfer(actor: User, client: Client, target: Organization) -> None:
    """Tokens go on working. The badge goes, since it vouched for the old publisher too."""
    organizations.hold(actor, target, Role.OWNER)
    # A racing request may have moved or deleted the app.
    lock_rows(Client.epoch, Client.id == client.id)
    db.session.refresh(client)
    source = _source_of(actor, client)
    if source.id == target.id:
        raise InvalidInput(organization=_("The app already belongs to that organization."))
    organizations.require_room_for_app(actor, target)

    if client.verified_at:
        audit.record("app.unverified", actor=actor, client=client)
    client.organization = target
    client.verified_at = client.review_requested_at = None
    audit.record(
        "app.transferred", actor=actor, client=client, source=source.name, target=target.name
    )
    db.session.commit()


def _source_of(actor: User, client: Client) -> Organization:
    apps.require_role(actor, client, Role.OWNER)
    apps.require_undeclared(client)
    # Whoever registered it would keep its registration token, and with it control.
    if client.organization is None:
        raise Conflict(_("An app that registered itself cannot be transferred."))
    return client.organization
