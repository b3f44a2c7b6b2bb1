"""WSGI middleware for life behind a reverse proxy."""

import logging
import re
from collections.abc import Iterable
from ipaddress import IPv4Address, IPv6Address
from urllib.parse import urlsplit
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from core.settings import Settings
from core.text import parse_address

# Set in the environ of a request that a trusted proxy has passed on for someone else.
VIA_PROXY = "paifang.via_proxy"
# Azure adds the caller's port, and brackets then go round an IPv6 address.
_HOP = re.compile(r"\[(.+)\](?::\d+)?|(.+):\d+")
_OWN_COOKIE = re.compile(r"[ \t]*(?:__Host-|__Secure-)?paifang_[ -~]*")

log = logging.getLogger("paifang")


class BehindProxy:
    """Finds the caller's address and our cookies, and mounts the app under the issuer's path."""

    def __init__(self, app: WSGIApplication, settings: Settings) -> None:
        self._app = app
        self._proxies = settings.trusted_proxies
        self._has_warned = False
        self._host = urlsplit(settings.issuer).netloc
        self._prefix = settings.issuer_path
        # RFC 8414 §3.1 puts the well-known name before the issuer's path.
        self._prefixed = re.compile(rf"^(/\.well-known/[^/]+)?{re.escape(self._prefix)}(?=/|$)")

    def __call__(self, environ: WSGIEnvironment, start_response: StartResponse) -> Iterable[bytes]:
        # No URL may depend on what the caller, or a proxy, calls this server.
        environ = {**environ, "HTTP_HOST": self._host}
        if self._proxies:
            environ["REMOTE_ADDR"], environ[VIA_PROXY] = self._caller(environ)
        if "HTTP_X_FORWARDED_FOR" in environ and not (environ.get(VIA_PROXY) or self._has_warned):
            self._warn_of_proxy(environ)
        if "HTTP_COOKIE" in environ:
            environ["HTTP_COOKIE"] = _own_cookies(environ["HTTP_COOKIE"])
        if self._prefix:
            environ["SCRIPT_NAME"] = self._prefix
            environ["PATH_INFO"] = self._prefixed.sub(r"\1", environ["PATH_INFO"]) or "/"
        return self._app(environ, start_response)

    def _caller(self, environ: WSGIEnvironment) -> tuple[str, bool]:
        """Walk back through trusted hops. Whatever stands before them, the caller wrote."""
        caller, is_forwarded = _peer(environ), False
        for hop in reversed(environ.get("HTTP_X_FORWARDED_FOR", "").replace(",", " ").split()):
            address = _parse_hop(hop.strip('"'))
            if address is None or not self._trusts(caller):
                break
            caller, is_forwarded = address, True
        return str(caller), is_forwarded

    def _trusts(self, address: IPv4Address | IPv6Address) -> bool:
        return any(address in proxy for proxy in self._proxies)

    def _warn_of_proxy(self, environ: WSGIEnvironment) -> None:
        """The doctor cannot know where the proxy connects from. A public peer may be anyone."""
        peer = _peer(environ)
        if peer.is_private and not self._trusts(peer):
            self._has_warned = True
            log.warning(
                "%s sent X-Forwarded-For. If it is your proxy, add it to trusted_proxies, or all"
                " callers share one rate limit.",
                peer,
            )


def _peer(environ: WSGIEnvironment) -> IPv4Address | IPv6Address:
    # A peer on a unix socket has no address, and is on this machine.
    return parse_address(environ.get("REMOTE_ADDR", "")) or IPv4Address("127.0.0.1")


def _own_cookies(header: str) -> str:
    """A sibling subdomain's cookie may hold any byte, or a quote that would swallow the next."""
    return ";".join(filter(_OWN_COOKIE.fullmatch, header.split(";")))


def _parse_hop(hop: str) -> IPv4Address | IPv6Address | None:
    address = parse_address(hop)
    if address is None and (match := _HOP.fullmatch(hop)):
        return parse_address(match[1] or match[2])
    return address
