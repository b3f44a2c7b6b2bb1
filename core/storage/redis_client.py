"""Connections to Redis, which follow a failover behind one address."""

from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

TIMEOUT_SECONDS = 2


class Demoted(redis.ConnectionError):
    """The server is a replica. It refused the command, so sending it again is safe."""


def connect(url: str) -> redis.Redis:
    pool = redis.ConnectionPool.from_url(
        url,
        socket_timeout=TIMEOUT_SECONDS,
        socket_connect_timeout=TIMEOUT_SECONDS,
        # Any other command whose reply was lost may have run, so it is not sent again.
        retry=Retry(NoBackoff(), 1, supported_errors=(Demoted,)),
    )
    # Whatever the URL says, callers expect bytes.
    pool.connection_kwargs["decode_responses"] = False

    class Connection(pool.connection_class):  # type: ignore[name-defined]
        def read_response(self, *args: Any, **options: Any) -> Any:
            try:
                return super().read_response(*args, **options)
            except redis.ResponseError as error:
                if not _is_from_a_replica(error):
                    raise
                # The others lead there too, and would read what is out of date.
                pool.disconnect(inuse_connections=False)
                raise Demoted(str(error)) from None

    pool.connection_class = Connection
    return redis.Redis.from_pool(pool)


def free_memory(client: redis.Redis) -> float:
    """The part of its `maxmemory` that is free. All, if it has none, evicts or will not say."""
    try:
        memory = client.info("memory")
    except redis.ResponseError:
        return 1
    # A cache is always full, and takes every write all the same.
    limit = memory.get("maxmemory") if memory.get("maxmemory_policy") == "noeviction" else None
    return float(1 - memory["used_memory"] / limit) if limit else 1


def _is_from_a_replica(error: redis.ResponseError) -> bool:
    # Redis 6 wraps the error of a script in one of its own.
    return error.status_code in ("READONLY", "MASTERDOWN") or "-READONLY " in str(error)
