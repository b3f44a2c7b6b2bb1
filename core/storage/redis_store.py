"""The Redis of a running app: the one that `redis_url` names, or else the embedded Valkey."""

from dataclasses import dataclass
from typing import Any, cast

from flask import Flask
from redis import ConnectionPool, Redis, ResponseError, exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry
from werkzeug.local import LocalProxy

from core.runtime import this_app
from core.settings import Settings
from core.storage.valkey import Lease

TIMEOUT_SECONDS = 2


class Demoted(exceptions.ConnectionError):
    """The server is a replica. It refused the command, so sending it again is safe."""


@dataclass
class RedisStore:
    redis: Redis
    lease: Lease | None

    def close(self) -> None:
        self.redis.close()
        if self.lease:
            self.lease.release()


def init_app(app: Flask, settings: Settings) -> None:
    lease = None if settings.redis_url else Lease(settings.instance)
    client = connect(lease.url if lease else settings.redis_url)
    app.extensions["paifang"] = RedisStore(client, lease)


def current() -> RedisStore:
    found: RedisStore = this_app().extensions["paifang"]
    return found


redis = cast(Redis, LocalProxy(lambda: current().redis))


def connect(url: str) -> Redis:
    """A client that follows a failover behind one address."""
    pool = ConnectionPool.from_url(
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
            except ResponseError as error:
                if not _is_from_a_replica(error):
                    raise
                # The others lead there too, and would read what is out of date.
                pool.disconnect(inuse_connections=False)
                raise Demoted(str(error)) from None

    pool.connection_class = Connection
    return Redis.from_pool(pool)


def free_memory(client: Redis) -> float:
    """The part of its `maxmemory` that is free. All, if it has none, evicts or will not say."""
    try:
        memory = client.info("memory")
    except ResponseError:
        return 1
    # A cache is always full, and takes every write all the same.
    limit = memory.get("maxmemory") if memory.get("maxmemory_policy") == "noeviction" else None
    return float(1 - memory["used_memory"] / limit) if limit else 1


def _is_from_a_replica(error: ResponseError) -> bool:
    # Redis 6 wraps the error of a script in one of its own.
    return error.status_code in ("READONLY", "MASTERDOWN") or "-READONLY " in str(error)
