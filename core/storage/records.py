"""Short-lived records in Redis, each found by a handle of which only a hash is kept.

Whatever a request stores here is charged to its caller's ration, which may refuse it.
"""

from typing import Generic, TypeVar, cast

from pydantic import TypeAdapter

from core import crypto
from core.runtime import this_app
from core.storage.redis_store import redis

T = TypeVar("T")

# A record is charged for by the KiB, so it may be rewritten a little longer for nothing.
SLACK = 256


class Records(Generic[T]):
    def __init__(self, shape: type[T], *, prefix: str, lifetime: int) -> None:
        self._adapter = TypeAdapter(shape)
        self._prefix = prefix
        self._lifetime = lifetime

    def add(self, record: T, lifetime: int | None = None) -> str:
        handle = crypto.new_token(self._prefix)
        self.put_if_new(handle, record, lifetime)
        return handle

    def put(self, handle: str, record: T, lifetime: int | None = None) -> None:
        stored = self._charged(record, lifetime, self._read(handle))
        redis.set(self._key(handle), stored, ex=lifetime or self._lifetime)

    def put_if_new(self, handle: str, record: T, lifetime: int | None = None) -> bool:
        """Of simultaneous callers, exactly one gets True."""
        stored = self._charged(record, lifetime)
        return bool(redis.set(self._key(handle), stored, ex=lifetime or self._lifetime, nx=True))

    def find(self, handle: str) -> T | None:
        stored = self._read(handle)
        return self._adapter.validate_json(stored) if stored else None

    def replace(self, handle: str, record: T) -> None:
        if old := self._read(handle):
            redis.set(self._key(handle), self._charged(record, None, old), xx=True, keepttl=True)

    def claim(self, handle: str) -> bool:
        """Remove the record. Of simultaneous callers, exactly one gets True."""
        return redis.delete(self._key(handle)) == 1

    def _read(self, handle: str) -> bytes | None:
        return cast(bytes | None, redis.get(self._key(handle)))

    def _charged(self, record: T, lifetime: int | None, old: bytes | None = None) -> bytes:
        """The record as it is stored, once the caller has been charged for what it adds."""
        stored = self._adapter.dump_json(record)
        growth = len(stored) - len(old or b"")
        if old is None or growth > SLACK:
            charge = this_app().extensions["charge_for_record"]
            charge(self._prefix, growth, lifetime or self._lifetime)
        return stored

    def _key(self, handle: str) -> str:
        return f"paifang:{self._prefix}:{crypto.digest(handle)}"
