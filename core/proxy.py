"""WSGI middleware for life behind a reverse proxy."""

import re
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address, ip_address
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from core.settings import Settings

# Set in the environ of a request that a trusted proxy has passed on for someone else.
VIA_PROXY = "paifang.via_proxy"


class BehindProxy:
    """Finds the caller's address, and mounts the app under the issuer's path."""

    def __init__(self, app: WSGIApplication, settings: Settings) -> None:
        self._app = app
        self._proxies = settings.trusted_proxies
        self._host = urlsplit(settings.issuer).netloc
        self._prefix = settings.issuer_path
        # RFC 8414 §3.1 puts the well-known name before the issuer's path.
        self._prefixed = re.compile(rf"^(/\.well-known/[^/]+)?{re.escape(self._prefix)}(?=/|$)")

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        # No URL may depend on what the caller, or a proxy, calls this server.
        environ = {**environ, "HTTP_HOST": self._host}
        if self._proxies:
            environ["REMOTE_ADDR"], environ[VIA_PROXY] = self._caller(environ)
        if self._prefix:
            environ["SCRIPT_NAME"] = self._prefix
            environ["PATH_INFO"] = self._prefixed.sub(r"\1", environ["PATH_INFO"]) or "/"
        return self._app(environ, start_response)

    def _caller(self, environ: WSGIEnvironment) -> tuple[str, bool]:
        """Walk back through trusted hops. Whatever stands before them, the caller wrote."""
        # A peer on a unix socket has no address, and is on this machine.
        caller = parse_address(environ.get("REMOTE_ADDR", "")) or IPv4Address("127.0.0.1")
        is_forwarded = False
        for hop in reversed(environ.get("HTTP_X_FORWARDED_FOR", "").split(",")):
            address = parse_address(hop)
            if address is None or not any(caller in proxy for proxy in self._proxies):
                break
            caller, is_forwarded = address, True
        return str(caller), is_forwarded


def parse_address(text: str) -> IPv4Address | IPv6Address | None:
    try:
        address = ip_address(text.strip().partition("%")[0])
    except ValueError:
        return None
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address
