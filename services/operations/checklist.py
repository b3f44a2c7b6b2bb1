"""What a new site still lacks."""

from dataclasses import dataclass

from sqlalchemy import select

from core.storage.database import db, insert_if_new
from models import Client, SiteSetting, User
from services import mail, sources
from services.permissions import require_admin
from services.site.connections import FORUM
from services.sources.forums import bridge

HIDDEN = "checklist_hidden"


@dataclass(frozen=True)
class Checklist:
    has_forum: bool
    # None where there is no bridge for this forum.
    has_bridge: bool | None
    has_mail: bool
    has_app: bool


def if_open(actor: User) -> Checklist | None:
    """None once every step is done, or an admin has put it away."""
    require_admin(actor)
    if db.session.get(SiteSetting, HIDDEN):
        return None
    has_forum = sources.turned_on() != [sources.LOCAL]
    steps = has_forum, _has_bridge() if has_forum else False, mail.is_on(), _has_app()
    return Checklist(*steps) if False in steps else None


def hide(actor: User) -> None:
    require_admin(actor)
    insert_if_new(SiteSetting, name=HIDDEN, value=True)
    db.session.commit()


def _has_bridge() -> bool | None:
    forum = FORUM.current()
    return bridge.is_installed() if forum and bridge.is_possible(forum) else None


def _has_app() -> bool:
    # Any stranger's program can register itself.
    is_ours = Client.organization_id.is_not(None) | Client.declared
    first = select(Client.id).where(is_ours, Client.deleted_at.is_(None)).limit(1)
    return db.session.scalar(first) is not None
