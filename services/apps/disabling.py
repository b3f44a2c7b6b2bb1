"""Switching an app off, which revokes all that it holds, and on again."""

from core import clock
from core.i18n import _
from core.storage.database import db
from models import Client, Role, User
from services import apps, audit, organizations
from services.errors import Forbidden
from services.permissions import has_admin_power


def disable(actor: User, client: Client) -> None:
    apps.require_role(actor, client, Role.OWNER)
    if client.is_active:
        client.disabled_at = clock.now()
        # From outside its organization, only an admin gets this far.
        client.disabled_by_admin = organizations.role_in(actor, client.organization_id) is None
        apps.revoke_everything(client)
        audit.record("app.disabled", actor=actor, client=client)
        db.session.commit()


def enable(actor: User, client: Client) -> None:
    apps.require_role(actor, client, Role.OWNER)
    if client.disabled_by_admin and not has_admin_power(actor):
        raise Forbidden(_("An admin disabled this app, and only an admin can enable it."))
    if not client.is_active:
        client.disabled_at, client.disabled_by_admin = None, False
        audit.record("app.enabled", actor=actor, client=client)
        db.session.commit()
