"""Counts in Redis, each of which ends a fixed time after it began."""

import time
from typing import cast

from redis import Redis

PREFIX = "paifang:limit:"
# One step, so that no crash can leave a count that never ends.
ADD = """
local count = redis.call("incrby", KEYS[1], ARGV[2])
if redis.call("ttl", KEYS[1]) < 0 then redis.call("expire", KEYS[1], ARGV[1]) end
return count
"""


class Counters:
    def __init__(self, redis: Redis) -> None:
        self._redis, self._add = redis, redis.register_script(ADD)

    def incr(self, key: str, seconds: int, amount: int = 1) -> int:
        return cast(int, self._add([PREFIX + key], [seconds, amount]))

    def get(self, key: str) -> int:
        return int(cast(bytes | None, self._redis.get(PREFIX + key)) or 0)

    def get_expiry(self, key: str) -> float:
        """When the count ends, as a Unix time."""
        seconds: int = self._redis.ttl(PREFIX + key)
        return time.time() + max(0, seconds)
