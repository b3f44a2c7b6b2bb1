"""What an app's owners do to it besides editing its settings."""

from sqlalchemy import exists, select

from core import clock
from core.i18n import _
from core.storage.database import db
from models import Client, Role, Token, User
from services import apps, audit, organizations
from services.apps import client_secrets
from services.errors import Conflict, Forbidden
from services.permissions import has_admin_power
from services.site import images
from services.tokens import usage
from services.validation import raise_problems, range_problem

MAX_OVERLAP_HOURS = 7 * 24


def is_in_use(client: Client) -> bool:
    """Whether revoking everything would take something from somebody."""
    issued = exists().where(Token.client_pk == client.id, Token.client_epoch == client.epoch)
    return usage.authorized_users(client) > 0 or bool(db.session.scalar(select(issued)))


def rotate_secret(actor: User, client: Client, overlap_hours: int) -> str:
    """Make a new secret. The current one goes on working for the overlap; an older one ends."""
    apps.require_role(actor, client, Role.DEVELOPER)
    apps.require_undeclared(client)
    if client.document_stale_at:
        raise Conflict(_("An app with a metadata document cannot have a secret."))
    raise_problems(overlap=range_problem(overlap_hours, 0, MAX_OVERLAP_HOURS))
    client.old_secret_hash, client.old_secret_used_at = client.secret_hash, client.secret_used_at
    client.old_secret_expires_at = clock.after(overlap_hours * 3600)
    secret, client.secret_hash = client_secrets.generate()
    client.secret_used_at = None
    audit.record("app.secret_rotated", actor=actor, client=client, overlap_hours=overlap_hours)
    db.session.commit()
    return secret


def end_old_secret(actor: User, client: Client) -> None:
    apps.require_role(actor, client, Role.DEVELOPER)
    if client.old_secret_works:
        client.old_secret_expires_at = clock.now()
        audit.record("app.old_secret_ended", actor=actor, client=client)
        db.session.commit()


def set_logo(actor: User, client: Client, upload: bytes | None) -> None:
    """Store an uploaded logo, or with None remove it."""
    apps.require_role(actor, client, Role.DEVELOPER)
    apps.require_undeclared(client)
    if upload is None and client.logo_id is None:
        return
    client.logo_id = images.replace(client.logo_id, upload, field="logo_file")
    client.forget_review()
    audit.record("app.updated", actor=actor, client=client, logo=upload is not None)
    db.session.commit()


def request_review(actor: User, client: Client) -> None:
    apps.require_role(actor, client, Role.DEVELOPER)
    if client.verified_at or client.review_requested_at:
        raise Conflict(_("This app is verified already, or is waiting for review."))
    client.review_requested_at, client.review_note = clock.now(), ""
    audit.record("app.review_requested", actor=actor, client=client)
    db.session.commit()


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
