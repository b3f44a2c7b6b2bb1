"""How an account looks to apps."""

from core.storage.database import db
from models import User
from services import accounts, audit, sources
from services.permissions import has_admin_power
from services.site import images
from services.validation import line_problem, raise_problems

MAX_DISPLAY_NAME_LENGTH = 50


def update(actor: User, display_name: str, avatar: bytes | None, *, remove_avatar: bool) -> None:
    raise_problems(display_name=line_problem(display_name, MAX_DISPLAY_NAME_LENGTH, required=False))
    if display_name:
        sources.require_may_change(actor, "name")
    if display_name != actor.display_name and not has_admin_power(actor):
        raise_problems(display_name=accounts.site_name_problem(display_name))
    if avatar is not None or remove_avatar:
        actor.avatar_id = images.replace(actor.avatar_id, avatar, field="avatar_file")
    actor.display_name = display_name
    audit.record("account.profile_changed", actor=actor, user=actor)
    db.session.commit()


def choose_language(user: User, code: str) -> None:
    user.language = code
    db.session.commit()
