"""The verified badge, by which an admin vouches for an app's name, logo and redirect URIs."""

from core import clock, crypto
from core.i18n import _
from core.storage.database import db, lock_rows
from models import Client, Role, User
from services import apps, audit
from services.errors import Conflict
from services.permissions import require_admin
from services.validation import line_problem, raise_problems

MAX_NOTE_LENGTH = 300


def request(actor: User, client: Client) -> None:
    apps.require_role(actor, client, Role.DEVELOPER)
    if client.verified_at or client.review_requested_at:
        raise Conflict(_("This app is verified already, or is waiting for review."))
    client.review_requested_at, client.review_note = clock.now(), ""
    audit.record("app.review_requested", actor=actor, client=client)
    db.session.commit()


def fingerprint(client: Client) -> str:
    """Of all that the badge vouches for, so that it goes only to what the admin saw."""
    publisher = client.organization and (client.organization.id, client.organization.name)
    looks = client.name, client.logo_url, client.logo_id, client.redirect_uris, publisher
    return crypto.digest(ascii(looks))


def verify(actor: User, client: Client, seen: str) -> None:
    require_admin(actor)
    lock_rows(Client.epoch, Client.id == client.id)
    db.session.expire_all()
    if seen != fingerprint(client):
        raise Conflict(_("The app changed after you opened this page. Check it again."))
    client.verified_at, client.review_requested_at, client.review_note = clock.now(), None, ""
    audit.record("app.verified", actor=actor, client=client)
    db.session.commit()


def decline(actor: User, client: Client, note: str) -> None:
    """Refuse a badge, or take one away. The app's owners see the note."""
    require_admin(actor)
    raise_problems(note=line_problem(note, MAX_NOTE_LENGTH))
    action = "app.unverified" if client.verified_at else "app.review_declined"
    client.forget_review()
    client.review_note = note
    audit.record(action, actor=actor, client=client, note=note)
    db.session.commit()
