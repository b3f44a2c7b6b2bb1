"""The source forum's lists of members. Its webhook describes a member in the same words."""

import logging
from collections.abc import Iterator
from typing import cast
from urllib.parse import urlencode

from pydantic import BaseModel, JsonValue, TypeAdapter, ValidationError

from core.outbound import trusted
from core.outbound.http_client import Failed
from core.storage.redis_store import redis
from services.sources import discourse

log = logging.getLogger("paifang.discourse")

PAGE_SIZE = 100
MAX_PAGE_BYTES = 2 * 1024 * 1024
NEXT_PAGE = "paifang:discourse:next-page"


class Person(BaseModel):
    id: int
    username: str = ""
    email: str | None = None
    suspended_till: str | None = None
    # Of any type, so that an odd one cannot hide a ban.
    name: JsonValue = None
    avatar_template: JsonValue = None
    trust_level: JsonValue = None
    post_count: JsonValue = None
    created_at: JsonValue = None
    silenced_till: JsonValue = None


def page(who: str, listing: str, **query: object) -> list[Person] | None:
    """None if the forum cannot be asked. `who` is for the log."""
    forum = discourse.configured()
    if forum is None or forum.api_key is None:
        return None
    headers = {"Api-Key": forum.api_key.get_secret_value(), "Api-Username": forum.api_username}
    url = f"{forum.url}/admin/users/list/{listing}.json?{urlencode({'page': 1, **query})}"
    try:
        body = trusted.get(url, headers, max_bytes=MAX_PAGE_BYTES)
        return TypeAdapter(list[Person]).validate_json(body)
    except (Failed, ValidationError) as error:
        reason = error if isinstance(error, Failed) else "not a list of users"
        log.warning("Cannot ask Discourse who is %s: %s", who, reason)
        return None


def pages(who: str, listing: str, count: int, **query: str) -> Iterator[list[Person]]:
    """The next `count` pages of a list. After its end, it is read anew.

    Discourse allows 60 admin calls a minute, which all callers of this module share.
    """
    bookmark = f"{NEXT_PAGE}:{who}"
    first = int(cast(bytes | None, redis.get(bookmark)) or 1)
    for number in range(first, first + count):
        if (people := page(who, listing, **query, page=number)) is None:
            return
        yield people
        if len(people) < PAGE_SIZE:
            redis.delete(bookmark)
            return
        redis.set(bookmark, number + 1)
