"""Rate limits, counted in Redis so that every worker and node shares them."""

import math
from dataclasses import dataclass
from typing import cast

from core import crypto
from core.runtime import settings
from core.storage.redis_store import redis
from services.errors import TooManyAttempts
from services.limits import rations

# One step, so that no crash can leave a count that never ends.
ADD = """
local count = redis.call("incrby", KEYS[1], ARGV[2])
if redis.call("ttl", KEYS[1]) < 0 then redis.call("expire", KEYS[1], ARGV[1]) end
return count
"""


@dataclass(frozen=True)
class Limit:
    """At most `allowance` events of one kind about one subject in a window of `minutes`."""

    name: str
    allowance: int
    minutes: int

    def on(self, *subject: object, allowance: int | None = None) -> "Counter":
        """This subject's counter, optionally held to a smaller allowance."""
        # Hashed, because people type their password into the name field.
        digest = crypto.keyed_digest("rate limit", ascii(subject))[:32]
        scaled = math.ceil((allowance or self.allowance) * settings.rate_limit_scale)
        return Counter(f"paifang:limit:{self.name}:{digest}", scaled, self.minutes * 60)

    def spend(self, *subject: object) -> None:
        """Count an event, and refuse it if the allowance was already gone."""
        counter = self.on(*subject)
        if not counter.count:
            # The caller may choose the subject, and so how many counters there are.
            rations.charge_for_counter()
        counter.spend()


@dataclass(frozen=True)
class Counter:
    """A count that ends `seconds` after it began."""

    key: str
    allowance: int
    seconds: int

    @property
    def count(self) -> int:
        return int(cast(bytes | None, redis.get(self.key)) or 0)

    @property
    def is_spent(self) -> bool:
        return self.count >= self.allowance

    def check(self) -> None:
        if self.is_spent:
            raise self.refusal()

    def add(self, cost: int = 1) -> bool:
        """Count, and say whether some of the allowance was left beforehand."""
        count: int = redis.register_script(ADD)([self.key], [self.seconds, cost])
        return count - cost < self.allowance

    def spend(self, cost: int = 1) -> None:
        if not self.add(cost):
            raise self.refusal()

    def refusal(self) -> TooManyAttempts:
        return TooManyAttempts(max(1, redis.ttl(self.key)))
