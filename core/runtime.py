"""What a running app holds besides its database: settings, Redis and the rate-limit counters."""

from collections.abc import Callable
from dataclasses import dataclass
from ipaddress import IPv6Address, IPv6Network
from typing import cast

from flask import Flask, current_app, has_request_context, request
from redis import Redis
from werkzeug.local import LocalProxy

from core.serving.proxy import parse_address
from core.settings import Settings
from core.storage import redis_client
from core.storage.counters import Counters
from core.storage.valkey import Lease


@dataclass
class Runtime:
    settings: Settings
    redis: Redis
    counters: Counters
    lease: Lease | None

    def close(self) -> None:
        self.redis.close()
        if self.lease:
            self.lease.release()


def init_app(app: Flask, settings: Settings) -> None:
    lease = None if settings.redis_url else Lease(settings.instance)
    client = redis_client.connect(lease.url if lease else settings.redis_url)
    app.extensions["paifang"] = Runtime(settings, client, Counters(client), lease)
    use_settings(app, settings)


def use_settings(app: Flask, settings: Settings) -> None:
    """Enough for code that reads `settings` and leaves Redis alone."""
    app.extensions["settings"] = settings


# Far cheaper than going through the proxy, and every request does this many times.
this_app: Callable[[], Flask] = current_app._get_current_object  # type: ignore[attr-defined]


def runtime() -> Runtime:
    found: Runtime = this_app().extensions["paifang"]
    return found


settings = cast(Settings, LocalProxy(lambda: this_app().extensions["settings"]))
redis = cast(Redis, LocalProxy(lambda: runtime().redis))


def caller_address() -> str:
    """The network address of whoever is being served; empty on the command line."""
    return (request.remote_addr or "") if has_request_context() else ""


def caller_network() -> str:
    """The caller's address, or for IPv6 its /64, all of which one subscriber holds."""
    address = parse_address(caller_address())
    if isinstance(address, IPv6Address):
        return str(IPv6Network((address, 64), strict=False))
    return str(address)
