"""The threads that serve requests under gunicorn: a few at a time, and none held by waiting."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from queue import SimpleQueue
from typing import Any


class Busy(Exception):
    """This worker has more to do than it can answer in good time."""


class _Current(threading.local):
    pool: "Pool | None" = None
    seconds_queued = 0.0


current = _Current()


class Pool(Executor):
    """Runs `size` calls at a time, in the order they came."""

    def __init__(self, size: int) -> None:
        self.queue: SimpleQueue[tuple[Callable[[], Any], Future[Any], float] | threading.Event]
        self.queue = SimpleQueue()
        for _ in range(size):
            self.add_thread()

    def submit(self, call: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        future: Future[Any] = Future()
        self.queue.put((partial(call, *args, **kwargs), future, time.monotonic()))
        return future

    def add_thread(self) -> None:
        threading.Thread(target=self._serve, daemon=True).start()

    def _serve(self) -> None:
        current.pool = self
        while not isinstance(item := self.queue.get(), threading.Event):
            call, future, queued_at = item
            current.seconds_queued = time.monotonic() - queued_at
            try:
                future.set_result(call())
            except BaseException as error:
                future.set_exception(error)
        # A thread that stood aside takes this one's place.
        item.set()


@contextmanager
def standing_aside() -> Iterator[None]:
    """Let a new thread serve while this one waits, then queue for a place again.

    The caller must hold no lock or database connection, and must limit how many wait.
    """
    pool = current.pool
    if pool is None:
        yield
        return
    pool.add_thread()
    try:
        yield
    finally:
        place = threading.Event()
        pool.queue.put(place)
        place.wait()
