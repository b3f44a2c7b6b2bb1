"""Reading the forum while a person waits."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager

from core.i18n import _
from core.storage.redis_store import redis
from services.errors import Unavailable
from services.site.connections import FORUM
from services.sources.forums.connection import ForumError
from services.sources.forums.reader import Reader, reading
from services.sources.interface import shut_out

log = logging.getLogger("paifang.forum")

# After a failure the forum is left alone this long, or waiting for it could occupy every worker.
REST_SECONDS = 5
RESTING = "paifang:forum:resting"


@contextmanager
def asking() -> Iterator[Reader]:
    if (forum := FORUM.current()) is None:
        raise shut_out()
    unavailable = Unavailable(_("The forum's accounts cannot be reached. Try again in a moment."))
    if redis.exists(RESTING):
        raise unavailable
    try:
        with reading(forum) as reader:
            yield reader
    except ForumError as error:
        log.error("Cannot read the forum's database (%s). Run `paifang doctor`.", error)
        redis.set(RESTING, 1, ex=REST_SECONDS)
        raise unavailable from None
