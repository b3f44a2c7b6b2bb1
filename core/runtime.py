"""What any code can ask while it runs: which app this is, its settings, and who is calling."""

from collections.abc import Callable
from ipaddress import IPv6Address, IPv6Network
from typing import cast

from flask import Flask, current_app, has_request_context, request
from werkzeug.local import LocalProxy

from core.settings import Settings
from core.text import parse_address


def use_settings(app: Flask, settings: Settings) -> None:
    app.extensions["settings"] = settings


# Far cheaper than going through the proxy, and every request does this many times.
this_app: Callable[[], Flask] = current_app._get_current_object  # type: ignore[attr-defined]


settings = cast(Settings, LocalProxy(lambda: this_app().extensions["settings"]))


def caller_address() -> str:
    """The network address of whoever is being served; empty on the command line."""
    return (request.remote_addr or "") if has_request_context() else ""


def caller_network() -> str:
    """The caller's address, or for IPv6 its /64, all of which one subscriber holds."""
    address = parse_address(caller_address())
    if isinstance(address, IPv6Address):
        return str(IPv6Network((address, 64), strict=False))
    return str(address)
