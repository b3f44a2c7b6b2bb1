"""Reading the forum while a person waits."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeVar

from core.i18n import _
from core.settings.forum import ForumSettings
from core.storage.redis_store import redis
from services.errors import Unavailable
from services.site.connections import FORUM
from services.sources.forums.connection import ForumError
from services.sources.forums.members import Members
from services.sources.forums.reader import Reader, reading
from services.sources.forums.stores import store_of
from services.sources.interface import shut_out

M = TypeVar("M", bound=Members)

log = logging.getLogger("paifang.forum")

# After a failure the forum is left alone this long, or waiting for it could occupy every worker.
REST_SECONDS = 5
RESTING = "paifang:forum:resting"


def asking() -> AbstractContextManager[Members]:
    return _asking(lambda forum: store_of(forum).reading())


def asking_database() -> AbstractContextManager[Reader]:
    """For the bridge, which has queries of its own."""
    return _asking(reading)


@contextmanager
def _asking(read: Callable[[ForumSettings], AbstractContextManager[M]]) -> Iterator[M]:
    if (forum := FORUM.current()) is None:
        raise shut_out()
    unavailable = Unavailable(_("The forum's accounts cannot be reached. Try again in a moment."))
    if redis.exists(RESTING):
        raise unavailable
    try:
        with read(forum) as reader:
            yield reader
    except ForumError as error:
        log.error("Cannot read the forum (%s). Run `paifang doctor`.", error)
        if error.needs_rest:
            redis.set(RESTING, 1, ex=REST_SECONDS)
        raise unavailable from None
