"""The one thread of each process that hashes passwords, so that a flood can only queue."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from core.serving import waiting

T = TypeVar("T")

MAX_WAITING = 32


def run(work: Callable[[], T]) -> T:
    with waiting.aside({"hashing": MAX_WAITING}):
        return _pool(os.getpid()).submit(work).result()


@cache
def _pool(_process: int) -> ThreadPoolExecutor:
    # The allocator keeps a hash's memory with the thread that used it, so one thread does them
    # all. Threads do not survive a fork: each process has its own.
    return ThreadPoolExecutor(1, thread_name_prefix="hashing")
