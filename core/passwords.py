"""Password hashing with Argon2id, and checks of the hashes that forums made.

One thread of each process does it all, so that a flood can only queue.
"""

import json
import os
import unicodedata
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from core import forum_hashes
from core.serving import waiting

T = TypeVar("T")

MAX_WAITING = 32

_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
_FORUM = "$forum$"


def hash_password(password: str) -> str:
    return _in_turn(lambda: _hasher.hash(_encode(password)))


def pack_forum_hash(scheme: str, stored: str, salt: str, charset: str) -> str:
    """A forum's hash, in a form that `verify_password` takes."""
    return _FORUM + json.dumps([scheme, stored, salt, charset], separators=(",", ":"))


def verify_password(stored: str | None, password: str) -> bool:
    """Check a password. With no stored hash it takes just as long, so timing tells nothing."""
    if stored is None:
        hash_password(password)
        return False
    if stored.startswith(_FORUM):
        # An MD5 alone would be so quick as to show that the account exists.
        hash_password(password)
        scheme, old, salt, charset = json.loads(stored.removeprefix(_FORUM))
        return verify_forum_password(scheme, old, salt, password, charset)
    try:
        return _in_turn(lambda: _hasher.verify(stored, _encode(password)))
    except (VerificationError, InvalidHashError):
        return False


def verify_forum_password(
    scheme: str, stored: str, salt: str, password: str, charset: str = "utf-8"
) -> bool:
    """Old hashes are quick to check: a caller that hides who has an account must pad the time."""
    return _in_turn(lambda: forum_hashes.verify(scheme, stored, salt, password, charset))


def needs_rehash(stored: str) -> bool:
    return stored.startswith(_FORUM) or _hasher.check_needs_rehash(stored)


def _encode(password: str) -> bytes:
    # Keyboards differ in how they compose the same character.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")


def _in_turn(work: Callable[[], T]) -> T:
    with waiting.aside({"hashing": MAX_WAITING}):
        return _thread(os.getpid()).submit(work).result()


@cache
def _thread(_process: int) -> ThreadPoolExecutor:
    # The allocator keeps a hash's memory with the thread that used it, so one thread does them
    # all. Threads do not survive a fork: each process has its own.
    return ThreadPoolExecutor(1, thread_name_prefix="hashing")
