"""The Redis of a running app: the one that `redis_url` names, or else the embedded Valkey."""

from dataclasses import dataclass
from typing import cast

from flask import Flask
from redis import Redis
from werkzeug.local import LocalProxy

from core.runtime import this_app
from core.settings import Settings
from core.storage import redis_client
from core.storage.valkey import Lease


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
    client = redis_client.connect(lease.url if lease else settings.redis_url)
    app.extensions["paifang"] = RedisStore(client, lease)


def current() -> RedisStore:
    found: RedisStore = this_app().extensions["paifang"]
    return found


redis = cast(Redis, LocalProxy(lambda: current().redis))
