"""Rate limits, counted in Redis so that every worker and node shares them."""

import math
import time
from dataclasses import dataclass

from core import crypto
from core.runtime import settings
from core.storage import redis_store
from services.errors import TooManyAttempts
from services.limits import rations


@dataclass(frozen=True)
class Limit:
    """At most `allowance` events of one kind about one subject in a window of `minutes`."""

    name: str
    allowance: int
    minutes: int

    def on(self, *subject: object, allowance: int | None = None) -> "Counter":
        """This subject's counter, optionally held to a smaller allowance."""
        # Hashed, because people type their password into the name field.
        key = f"{self.name}:{crypto.keyed_digest('rate limit', ascii(subject))[:32]}"
        scaled = math.ceil((allowance or self.allowance) * settings.rate_limit_scale)
        return Counter(key, scaled, self.minutes * 60)

    def spend(self, *subject: object, cost: int = 1) -> None:
        """Count an event, and refuse it if the allowance was already gone."""
        counter = self.on(*subject)
        if not redis_store.current().counters.get(counter.key):
            # The caller may choose the subject, and so how many counters there are.
            rations.charge_for_counter()
        if not counter.add(cost):
            raise counter.refusal()


@dataclass(frozen=True)
class Counter:
    key: str
    allowance: int
    seconds: int

    @property
    def is_spent(self) -> bool:
        return redis_store.current().counters.get(self.key) >= self.allowance

    def check(self) -> None:
        if self.is_spent:
            raise self.refusal()

    def add(self, cost: int = 1) -> bool:
        """Count, and say whether some of the allowance was left beforehand."""
        return (
            redis_store.current().counters.incr(self.key, self.seconds, amount=cost) - cost
            < self.allowance
        )

    def refusal(self) -> TooManyAttempts:
        ends = redis_store.current().counters.get_expiry(self.key)
        return TooManyAttempts(max(1, math.ceil(ends - time.time())))
