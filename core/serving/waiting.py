"""Long waits inside a request, which must not use up the threads and connections of the rest."""

import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext

from core.serving import request_threads
from core.storage import database

_waiting: Counter[str] = Counter()
_lock = threading.Lock()


@contextmanager
def aside(limits: Mapping[str, int]) -> Iterator[None]:
    """Raises `Busy` if this worker already has as many waiting under a name as its limit."""
    with _lock:
        if any(_waiting[name] >= limit for name, limit in limits.items()):
            raise request_threads.Busy
        _waiting.update(limits.keys())
    try:
        can_stand_aside = request_threads.current.pool and database.release_connection()
        with request_threads.standing_aside() if can_stand_aside else nullcontext():
            yield
    finally:
        with _lock:
            for name in limits:
                _waiting[name] -= 1
                if not _waiting[name]:
                    del _waiting[name]
