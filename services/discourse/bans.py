"""Learning whom the source forum has shut out. Only its word bans anyone, never its silence."""

import logging
from collections.abc import Iterable
from typing import cast

from pydantic import BaseModel, TypeAdapter, ValidationError
from sqlalchemy import select

from core import crypto, outbound
from core.database import db
from core.http_client import Failed
from core.runtime import redis
from core.scheduler import Job
from models import User
from services import mirrors
from services.discourse import messages, source
from services.errors import Forbidden, InvalidInput, NotFound

log = logging.getLogger("paifang.discourse")

PAGE_SIZE = 100
# Discourse allows 60 admin calls a minute. A longer list is carried on in the next turn.
PAGES_PER_TURN = 20
MAX_PAGE_BYTES = 2 * 1024 * 1024
NEXT_PAGE = "paifang:discourse:next-page"
BANNING_EVENTS = ("user_suspended", "user_destroyed")


class _Person(BaseModel):
    id: int
    suspended_till: str | None = None


class _Event(BaseModel):
    user: _Person


def check_suspensions() -> None:
    forum = source.configured()
    if forum is None or forum.api_key is None:
        return
    headers = {"Api-Key": forum.api_key.get_secret_value(), "Api-Username": forum.api_username}
    first = int(cast(bytes | None, redis.get(NEXT_PAGE)) or 1)
    for page in range(first, first + PAGES_PER_TURN):
        url = f"{forum.url}/admin/users/list/suspended.json?page={page}"
        try:
            body = outbound.get(url, headers, max_bytes=MAX_PAGE_BYTES)
            people = TypeAdapter(list[_Person]).validate_json(body)
        except (Failed, ValidationError) as error:
            reason = error if isinstance(error, Failed) else "not a list of users"
            log.warning("Cannot ask Discourse who is suspended: %s", reason)
            return
        # Discourse answers a filter that it does not know with everyone.
        _ban(person for person in people if person.suspended_till)
        if len(people) < PAGE_SIZE:
            redis.delete(NEXT_PAGE)
            return
        redis.set(NEXT_PAGE, page + 1)


JOB = Job("discourse-suspensions", 60, check_suspensions)


def take_event(name: str, body: bytes, signature: str) -> None:
    """Act on one call of the forum's webhook."""
    secret = source.forum().webhook_secret
    if secret is None:
        raise NotFound("No webhook secret is set")
    if not crypto.equal(f"sha256={messages.signature(secret, body)}", signature):
        raise Forbidden("The signature is missing or wrong")
    if name in BANNING_EVENTS:
        try:
            _ban([_Event.model_validate_json(body).user])
        except ValidationError:
            raise InvalidInput(user="The body must be JSON that names a user.") from None


def _ban(people: Iterable[_Person]) -> None:
    listed = User.source_id.in_([str(person.id) for person in people])
    for user in db.session.scalars(select(User).where(User.source == source.SOURCE, listed)).all():
        mirrors.ban(user)
    db.session.commit()
