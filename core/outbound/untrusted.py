"""The one way to a URL that a stranger supplied: HTTPS, and only on the public internet."""

import json
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_network
from socket import SOCK_STREAM, create_connection, getaddrinfo, socket
from typing import Any
from urllib.parse import urlencode, urlsplit

from werkzeug.http import parse_age, parse_cache_control_header, parse_date

from core import clock
from core.outbound.http_client import Exchange, Failed, Reply
from core.runtime import caller_network, settings
from core.serving import waiting
from core.serving.request_threads import Busy
from core.text import is_https_url, parse_address

SECONDS = 5.0
MAX_BYTES = 32 * 1024
# Whatever the headers say, a copy is kept for between these many seconds.
MIN_FRESH, USUAL_FRESH, MAX_FRESH = 60, 3600, 24 * 3600

# Python calls these global. They tunnel to IPv4, or are a cloud's own services.
_NOT_PUBLIC = [
    ip_network(text)
    for text in ("192.0.0.0/24", "192.88.99.0/24", "168.63.129.16/32", "2002::/16", "3fff::/20")
]
_GLOBAL_UNICAST = ip_network("2000::/3")
_NAT64 = ip_network("64:ff9b::/96")

# Fetches under way in one worker. No one host or caller can take all the places.
MAX_WAITING, MAX_WAITING_EACH = 64, 4


class Gone(Failed):
    """The host answers, and says that there is no such document."""


@dataclass(frozen=True)
class Document:
    content: dict[str, Any]
    fresh_for: int


def get_json(url: str) -> Document:
    shares = f"fetch from {urlsplit(url).hostname}", f"fetch for {caller_network()}"
    try:
        with waiting.aside({"fetch": MAX_WAITING, **dict.fromkeys(shares, MAX_WAITING_EACH)}):
            reply = _send(url, max_bytes=MAX_BYTES, headers={"Accept": "application/json"})
    except Busy:
        raise Failed("too many fetches at once") from None
    if reply.status != 200:
        raise (Gone if reply.status in (404, 410) else Failed)(f"HTTP status {reply.status}")
    with suppress(ValueError, RecursionError):
        if isinstance(content := json.loads(reply.body), dict):
            return Document(content, min(max(_freshness(reply), MIN_FRESH), MAX_FRESH))
    raise Failed("a reply that is not a JSON object")


def post_form(url: str, fields: dict[str, str]) -> int:
    """Returns the status. For background jobs: no request should wait on it."""
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    return _send(url, max_bytes=None, headers=headers, body=urlencode(fields).encode()).status


def resolve(host: str, port: int) -> list[str]:
    try:
        found = getaddrinfo(host, port, type=SOCK_STREAM)
    except (OSError, UnicodeError):
        # Reported like a private name, so that nobody learns which of those exist.
        return []
    return [str(entry[4][0]) for entry in found]


def is_public(address: IPv4Address | IPv6Address) -> bool:
    if address in _NAT64:
        return is_public(IPv4Address(address.packed[-4:]))
    if address.version == 6 and address not in _GLOBAL_UNICAST:
        return False
    is_excepted = any(address in network for network in _NOT_PUBLIC)
    return address.is_global and not address.is_multicast and not is_excepted


def _send(url: str, **options: Any) -> Reply:
    if not is_https_url(url):
        raise Failed("a URL that is not HTTPS")
    dial = partial(_dial, settings.outbound_allowed_networks)
    return Exchange(
        url=url, seconds=SECONDS, dial=dial, ca_file=settings.outbound_ca_file, **options
    ).run()


def _dial(
    allowed: Sequence[IPv4Network | IPv6Network], target: tuple[str, int], seconds: float
) -> socket:
    """Connect to the very address that was checked: a second look-up could give another."""
    (host, port), deadline = target, time.monotonic() + seconds
    usable = [
        address
        for address in map(parse_address, resolve(host, port))
        if address and (is_public(address) or any(address in network for network in allowed))
    ]
    if not usable:
        raise Failed("a host that has no public address")
    for address in usable[:-1][:3]:
        with suppress(OSError):
            sock = create_connection((str(address), port), seconds / 4)
            sock.settimeout(seconds)
            return sock
    return create_connection((str(usable[-1]), port), max(deadline - time.monotonic(), 0.01))


def _freshness(reply: Reply) -> int:
    """RFC 9111 §4.2."""
    control = parse_cache_control_header(reply.headers.get("Cache-Control"))
    if "no-store" in control or "no-cache" in control:
        return 0
    if control.max_age is not None:
        age = parse_age(reply.headers.get("Age", "").partition(",")[0])
        return control.max_age - int(age.total_seconds() if age else 0)
    if "Expires" in reply.headers:
        with suppress(OverflowError):
            if expires := parse_date(reply.headers.getlist("Expires")[0]):
                return int((expires - clock.now()).total_seconds())
        return 0
    return USUAL_FRESH
