"""Calls to a provider. The operator named it, so it may be on a private address."""

import json
import socket
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any
from urllib.parse import urlencode, urlsplit

from core.i18n import N_, _
from core.outbound import http_client, trusted, tunnel
from core.outbound.http_client import Reply
from core.serving.request_threads import Busy
from core.settings.upstreams import Upstream
from core.text import parse_address
from services.check_result import CheckResult, warn
from services.upstreams.kind import Setting
from services.upstreams.kinds.faults import Garbled, Unreachable

MAX_BYTES = 256 * 1024

OTHER_ADDRESS = Setting(
    "url",
    N_("Address"),
    N_("Leave it empty, unless another server is to take the place of the provider's."),
    is_advanced=True,
)
PROXY_SETTINGS = (
    Setting(
        "proxy",
        N_("Proxy"),
        N_(
            "An HTTP proxy, such as http://127.0.0.1:3128, if this server cannot reach it directly."
        ),
        is_advanced=True,
    ),
    Setting(
        "proxy_credentials",
        N_("The proxy's name and password"),
        N_("As name:password, if the proxy asks for them."),
        is_advanced=True,
    ),
)


def send(
    upstream: Upstream,
    url: str,
    form: Mapping[str, str] | None = None,
    headers: Mapping[str, str] | None = None,
) -> Reply:
    """With a form, it is a POST. Raises `Unreachable` unless the provider is up."""
    sent = {"Accept": "application/json", **(headers or {})}
    if form:
        sent["Content-Type"] = "application/x-www-form-urlencoded"
    credentials = upstream.proxy_credentials
    proxied = partial(
        tunnel.dial, upstream.proxy, credentials.get_secret_value() if credentials else ""
    )
    try:
        reply = trusted.send(
            f"provider {upstream.id}",
            url=url,
            headers=sent,
            body=urlencode(form).encode() if form else None,
            max_bytes=MAX_BYTES,
            dial=proxied if upstream.proxy else socket.create_connection,
            ca_file=upstream.ca_file,
        )
    except Busy:
        raise _unreachable(upstream, "too many calls at once") from None
    except http_client.Failed as error:
        raise _unreachable(upstream, str(error)) from None
    if reply.status >= 500 or reply.status == 429:
        raise _unreachable(upstream, f"HTTP status {reply.status}")
    return reply


def json_in(body: bytes) -> Any:
    """None if it is not JSON. Read as UTF-8, whatever it is labelled: WeChat's has no charset."""
    with suppress(ValueError, RecursionError):
        # A nickname may be cut within a character, or hold a raw control character.
        return json.loads(body.decode("utf-8-sig", errors="replace"), strict=False)
    return None


def object_in(reply: Reply, what: str) -> dict[str, Any]:
    if reply.status != 200:
        raise Garbled(f"HTTP status {reply.status} for {what}")
    if not isinstance(content := json_in(reply.body), dict):
        raise Garbled(f"no JSON object for {what}")
    return content


def check_is_encrypted(url: str, field: str) -> Iterator[CheckResult]:
    parts = urlsplit(url)
    address = parse_address(parts.hostname or "")
    is_local = address.is_loopback if address else parts.hostname == "localhost"
    if parts.scheme == "http" and not is_local:
        what = _("The address is plain HTTP, so anyone on the way can sign in as anyone.")
        yield replace(warn(what, _("Use https:// if the provider has it.")), field=field)


def _unreachable(upstream: Upstream, cause: str) -> Unreachable:
    usual = {
        "a failed connection": _("This server cannot connect to the provider."),
        "no reply in time": _("The provider did not answer in time. This server may need a proxy."),
        "a proxy that is down or refuses": _("The proxy is down, or refuses the connection."),
        "a certificate that is not trusted for the host": _(
            "The provider's certificate is not trusted. For a private authority, set ca_file."
        ),
    }
    detail = usual.get(cause) or _("The call to the provider failed: %(cause)s.", cause=cause)
    return Unreachable(cause, detail, "proxy" if upstream.proxy else "")
