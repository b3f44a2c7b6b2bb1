"""The Redis that `redis_url` names."""

from collections.abc import Iterator

from redis import AuthenticationError, Redis, RedisError, ResponseError

from core.settings import Settings
from services import stores
from services.findings import Finding


def check(settings: Settings) -> Iterator[Finding]:
    if not settings.redis_url:
        yield Finding(True, "Redis is the embedded Valkey, which starts with the server.")
        return
    try:
        with stores.outside_redis(settings) as redis:
            redis.ping()
            yield _writes(redis)
            yield _eviction(redis)
    except AuthenticationError:
        yield Finding(False, "Redis refuses the password.", "Correct it in redis_url.")
    except RedisError as error:
        yield Finding(
            False,
            f"Cannot reach Redis: {str(error).rstrip('.')}.",
            "Check redis_url, and that Redis is running.",
        )


def _writes(redis: Redis) -> Finding:
    try:
        # Refused as any write would be, yet it stores nothing: the key does not exist.
        redis.set("paifang:doctor", 1, xx=True)
    except ResponseError as error:
        return Finding(
            False,
            f"Redis refuses writes: {str(error).rstrip('.')}.",
            "Point redis_url at a primary that has free memory, as a user who may write.",
        )
    return Finding(True, "Redis accepts writes.")


def _eviction(redis: Redis) -> Finding:
    fix = "Set its maxmemory-policy to noeviction."
    try:
        memory = redis.info("memory")
    except ResponseError:
        return Finding(True, "Redis does not say whether it evicts keys.", fix)
    policy = memory.get("maxmemory_policy", "noeviction")
    if memory.get("maxmemory") and policy != "noeviction":
        what = f"Redis evicts keys ({policy}), so a flood can push out the rate limits."
        return Finding(False, what, fix)
    return Finding(True, "Redis does not evict keys.")
