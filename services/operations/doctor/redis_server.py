"""The Redis that `redis_url` names, or the embedded Valkey."""

from collections.abc import Iterator
from typing import Any

from redis import Redis, RedisError, ResponseError, exceptions

from core.settings import Settings, StartupError
from core.storage import redis_store, valkey
from services.check_result import CheckResult, fail, ok, warn
from services.operations import readiness

NEARLY_FULL = 0.8
GIVE_RIGHTS = f"Run in Redis: ACL SETUSER name {readiness.REDIS_RULES}"
USE_A_PRIMARY = "Point redis_url at a primary that accepts writes."


def check(settings: Settings) -> Iterator[CheckResult]:
    url = settings.redis_url
    if not url:
        try:
            url = valkey.running_url(settings.instance)
        except StartupError as error:
            yield fail(str(error))
            return
        yield ok("Redis is the embedded Valkey, which starts with the server.")
    if url:
        yield from _server(url, is_embedded=not settings.redis_url)


def _server(url: str, *, is_embedded: bool) -> Iterator[CheckResult]:
    make_room = "Free some of its memory, or raise its maxmemory."
    if is_embedded:
        make_room = "Restart Paifang, which empties it. For more room, set redis_url to a Redis."
    try:
        with redis_store.connect(url) as redis:
            readiness.try_redis(redis)
            yield ok("Redis runs every command that a sign-in needs.")
            yield from _upkeep(redis, make_room)
    except exceptions.OutOfMemoryError:
        yield fail("Redis is full, so nobody can sign in.", make_room)
    except RedisError as error:
        # The embedded one may have stopped with the server this moment.
        if not (is_embedded and isinstance(error, exceptions.ConnectionError)):
            yield _fault(error)


def _fault(error: RedisError) -> CheckResult:
    # An unknown command is quoted with its arguments, which may be the password.
    said = str(error).partition(", with args")[0].rstrip(". ")
    code = error.status_code
    if isinstance(error, exceptions.AuthenticationError):
        return fail("Redis refuses the user or password.", "Correct it in redis_url.")
    if code == "NOPERM" or "executing the script" in said or "ACL failure" in said:
        return fail(f"This Redis user lacks a right: {said}.", GIVE_RIGHTS)
    if code in ("MOVED", "ASK", "CROSSSLOT", "CLUSTERDOWN") or "cluster mode" in said:
        fix = "Point redis_url at a Redis with cluster mode off, or a cluster of one shard."
        return fail("Redis is in cluster mode, and this node lacks some keys.", fix)
    if isinstance(error, redis_store.Demoted) or code == "NOREPLICAS":
        return fail(f"Redis refuses writes: {said}.", USE_A_PRIMARY)
    if code == "MISCONF":
        fix = "Give it a disk that it can write to, or turn saving off: Paifang needs none."
        return fail("Redis refuses writes, because it cannot save.", fix)
    if "DB index" in said:
        return fail("Redis has no database of that number.", "End redis_url with /0.")
    if isinstance(error, ResponseError):
        fix = "Use Redis 6.0 or newer, or Valkey, with scripting on. A Sentinel will not do."
        return fail(f"Redis lacks a command that Paifang needs: {said}.", fix)
    if "CERTIFICATE_VERIFY_FAILED" in said:
        fix = "Use the name on its certificate, and add ?ssl_ca_certs=FILE to redis_url."
        return fail(f"Redis's certificate is not trusted: {said}.", fix)
    fix = "Check redis_url, which starts with rediss:// only for TLS, and that Redis is running."
    return fail(f"Cannot reach Redis: {said}.", fix)


def _upkeep(redis: Redis, make_room: str) -> Iterator[CheckResult]:
    try:
        redis.scan(count=1)
    except ResponseError:
        yield warn("Redis refuses SCAN, which paifang restore needs.", GIVE_RIGHTS)
    keep_keys = "Set its maxmemory-policy to noeviction."
    try:
        memory: Any = redis.info("memory")
    except ResponseError:
        yield warn(
            "Redis does not say how full it is, or whether it evicts keys.",
            f"Let this user run INFO. {keep_keys}",
        )
        return
    limit, policy = memory.get("maxmemory"), memory.get("maxmemory_policy", "noeviction")
    if limit and policy != "noeviction":
        what = f"Redis evicts keys ({policy}), so a flood can push out the rate limits."
        yield fail(what, keep_keys)
    elif limit and (share := memory["used_memory"] / limit) > NEARLY_FULL:
        yield warn(f"Redis is {share:.0%} full.", make_room)
    else:
        yield ok("Redis does not evict keys.")
