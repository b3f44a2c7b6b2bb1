"""Changing an app's secret, with an overlap in which the old one still works."""

from core import clock
from core.i18n import _
from core.storage.database import db
from models import Client, Role, User
from services import apps, audit
from services.apps import client_secrets
from services.errors import Conflict
from services.validation import raise_problems, range_problem

MAX_OVERLAP_HOURS = 7 * 24


def rotate(actor: User, client: Client, overlap_hours: int) -> str:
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
