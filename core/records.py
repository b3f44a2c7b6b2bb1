"""Short-lived records in Redis, each found by a handle of which only a hash is kept."""

from typing import Generic, TypeVar, cast

from pydantic import TypeAdapter

from core import crypto
from core.runtime import redis

T = TypeVar("T")


class Records(Generic[T]):
    def __init__(self, shape: type[T], *, prefix: str, lifetime: int) -> None:
        self._adapter = TypeAdapter(shape)
        self._prefix = prefix
        self._lifetime = lifetime

    def add(self, record: T, lifetime: int | None = None) -> str:
        handle = crypto.new_token(self._prefix)
        self.put(handle, record, lifetime)
        return handle

    def put(self, handle: str, record: T, lifetime: int | None = None) -> None:
        redis.set(self._key(handle), self._adapter.dump_json(record), ex=lifetime or self._lifetime)

    def put_if_new(self, handle: str, record: T, lifetime: int | None = None) -> bool:
        """Of simultaneous callers, exactly one gets True."""
        stored = self._adapter.dump_json(record)
        return bool(redis.set(self._key(handle), stored, ex=lifetime or self._lifetime, nx=True))

    def size_of(self, record: T) -> int:
        return len(self._adapter.dump_json(record))

    def find(self, handle: str) -> T | None:
        stored = cast(bytes | None, redis.get(self._key(handle)))
        return self._adapter.validate_json(stored) if stored else None

    def replace(self, handle: str, record: T) -> None:
        redis.set(self._key(handle), self._adapter.dump_json(record), xx=True, keepttl=True)

    def claim(self, handle: str) -> bool:
        """Remove the record. Of simultaneous callers, exactly one gets True."""
        return redis.delete(self._key(handle)) == 1

    def _key(self, handle: str) -> str:
        return f"paifang:{self._prefix}:{crypto.digest(handle)}"
