"""Learning whom the source forum has shut out. Only its word bans anyone, never its silence."""

import re
from collections.abc import Iterable, Sequence

from pydantic import BaseModel, ValidationError
from sqlalchemy import delete, select

from core import clock, crypto
from core.serving.scheduler import Job
from core.storage.database import db
from models import Identity, User
from services.errors import Forbidden, InvalidInput, NotFound
from services.site import images
from services.sources import discourse, provisioning
from services.sources.discourse import api, messages, profiles
from services.sources.discourse.api import Person
from services.sources.interface import Profile

# A longer list is carried on in the next turn.
PAGES_PER_TURN = 20
REMOVING_EVENTS = ("user_destroyed", "user_anonymized")
# Discourse keeps an anonymized member, under a new name and an address that ends in this.
ANONYMIZED = "@anonymized.invalid"


class _Event(BaseModel):
    user: Person


def check_suspensions() -> None:
    for people in api.pages("suspended", "suspended", PAGES_PER_TURN):
        # Discourse answers a filter that it does not know with everyone.
        _ban(person.id for person in people if person.suspended_till)


def check_anonymized() -> None:
    for people in api.pages("anonymized", "all", PAGES_PER_TURN, filter=ANONYMIZED):
        forget(person.id for person in people if _looks_anonymized(person))


JOB = Job("discourse-suspensions", 60, check_suspensions)
ANONYMIZED_JOB = Job("discourse-anonymized", 60, check_anonymized)


def take_event(name: str, body: bytes, signature: str) -> None:
    """Act on one call of the forum's webhook."""
    secret = discourse.forum().webhook_secret
    if secret is None:
        raise NotFound("No webhook secret is set")
    if not crypto.equal(f"sha256={messages.signature(secret, body)}", signature):
        raise Forbidden("The signature is missing or wrong")
    try:
        person = _Event.model_validate_json(body).user
    except ValidationError:
        if name in ("user_suspended", *REMOVING_EVENTS):
            raise InvalidInput(user="The body must be JSON that names a user.") from None
        return
    if name in REMOVING_EVENTS or is_anonymized(person.email):
        forget([person.id])
    elif name == "user_suspended":
        _ban([person.id])
    else:
        profiles.take([person], is_listed=False)


def is_anonymized(email: str | None) -> bool:
    return bool(email and email.lower().endswith(ANONYMIZED))


def forget(member_ids: Iterable[int | str]) -> None:
    """End their access, and erase who they were. The account stays, since it may own apps."""
    for user in _accounts(member_ids):
        # No name at the forum has a space.
        nobody = Profile(id=str(user.source_id), username=f"deleted {user.source_id}")
        if user.username != nobody.username:
            provisioning.ban(user)
            provisioning.update(user, nobody)
            # Also after an earlier ban, so that no reply from before now can undo this.
            user.banned_at = clock.now()
            user.display_name, user.xmoj_username = "", None
            db.session.execute(delete(Identity).filter_by(user_id=user.id))
            user.provider_groups = None
            user.avatar_id = images.replace(user.avatar_id, None, field="avatar_file")
    db.session.commit()


def _looks_anonymized(person: Person) -> bool:
    """The list leaves emails out, and asking for them would fill the forum's staff log."""
    if person.email:
        return is_anonymized(person.email)
    return bool(re.fullmatch(r"anon\d+", person.username))


def _accounts(member_ids: Iterable[int | str]) -> Sequence[User]:
    listed = User.source_id.in_([str(member_id) for member_id in member_ids])
    return db.session.scalars(select(User).where(User.source == discourse.SOURCE, listed)).all()


def _ban(member_ids: Iterable[int]) -> None:
    for user in _accounts(member_ids):
        provisioning.ban(user)
    db.session.commit()
