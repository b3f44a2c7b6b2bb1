"""Which redirect URIs may be registered, and when a request matches one."""

import re
import socket
from collections.abc import Iterable
from ipaddress import IPv6Address, ip_address
from string import punctuation
from urllib.parse import quote, urlsplit

from core.i18n import _
from core.runtime import settings
from core.text import is_url_text, is_web_url
from services.validation import MAX_URL_LENGTH

MAX_REDIRECT_URIS = 20
# These stand for "show the code on a page".
OUT_OF_BAND = ("urn:ietf:wg:oauth:2.0:oob", "displaycode")

_LOOPBACK = re.compile(
    r"(https?://(?:(?ai:localhost)|127\.0\.0\.1|\[::1\]))(?::\d{1,5})?(?=[/?]|$)"
)
_PRIVATE_SCHEME = re.compile(r"([a-zA-Z][a-zA-Z0-9+.-]*):/")
# A browser handles these itself, where a private scheme would hand over to an app.
_BROWSER_SCHEMES = (
    *("about", "blob", "data", "file", "filesystem", "ftp", "intent", "jar"),
    *("javascript", "vbscript", "view-source", "ws", "wss"),
)


def matches(registered: Iterable[str], uri: str) -> bool:
    """Exact, except for a loopback port, which a native app picks as it runs (RFC 8252 §7.3)."""
    if uri in registered:
        return True
    return is_loopback(uri) and any(_without_port(uri) == _without_port(r) for r in registered)


def meant_by(registered: list[str], uri: str | None) -> str | None:
    """Where to answer a lenient app, which may name no URI, or spell one a little otherwise.

    Only the scheme and final slashes can differ from a registered one, and never towards http://.
    """
    if uri is None:
        return next(iter(registered), None)
    if matches(registered, uri):
        return uri
    sent = respelled(uri)
    for known in registered:
        if _stem(known) != _stem(sent):
            continue
        if not is_web_url(known):
            return known
        if is_web_url(sent):
            return re.sub("^http:", "https:", sent) if known.lower().startswith("https:") else sent
    return None


def respelled(uri: str) -> str:
    """Without what pybbs took and we do not: an empty fragment, and its own page for codes."""
    address, _mark, fragment = uri.partition("#")
    if fragment.strip("#/"):
        return uri
    return "displaycode" if address == "/auth/displaycode" else address


def are_same(one: str, other: str) -> bool:
    return _with_path(one) == _with_path(other)


def is_remote_https(uri: str) -> bool:
    """Whether only a website can receive it, and no program on the user's own device."""
    if not is_web_url(uri) or urlsplit(uri).scheme != "https":
        return False
    host = (urlsplit(uri).hostname or "").rstrip(".")
    try:
        # A browser reads 127.1 and 0x7f000001 as addresses too.
        address = ip_address(host if ":" in host else socket.inet_aton(host))
    except (OSError, ValueError):
        return host.rpartition(".")[2] != "localhost"
    if isinstance(address, IPv6Address):
        address = address.ipv4_mapped or address
    return not (address.is_loopback or address.is_unspecified)


def is_loopback(uri: str) -> bool:
    return bool(_LOOPBACK.match(uri)) and is_web_url(uri)


def destination(uri: str) -> str:
    """The part of a redirect URI that tells a person where they are going."""
    if is_web_url(uri):
        return urlsplit(uri).netloc.lower()
    # After a private scheme, a host means nothing and could pose as a website.
    return uri.partition(":")[0] + ":"


def origin(uri: str) -> str | None:
    parts = urlsplit(uri) if is_web_url(uri) else None
    return f"{parts.scheme}://{parts.netloc}" if parts else None


def list_problem(uris: list[str], *, allow_out_of_band: bool = True) -> str | None:
    if len(uris) > MAX_REDIRECT_URIS:
        return _("Enter at most %(limit)d redirect URIs.", limit=MAX_REDIRECT_URIS)
    for uri in uris:
        if not (allow_out_of_band and uri in OUT_OF_BAND) and (problem := _problem(uri)):
            return f"'{quote(uri[:80], safe=punctuation + ' ', errors='replace')}': {problem}"
    return None


def problem_of(uri: str) -> str | None:
    return None if uri in OUT_OF_BAND else _problem(uri)


def _problem(uri: str) -> str | None:
    if len(uri) > MAX_URL_LENGTH:
        return _("Use at most %(limit)d characters.", limit=MAX_URL_LENGTH)
    if not is_url_text(uri):
        return _("Percent-encode spaces, quotes and characters outside ASCII.")
    if "#" in uri:
        return _("A redirect URI cannot have a fragment (#).")
    if "*" in uri:
        return _("Wildcards are not allowed. List each URI in full.")
    if uri.partition(":")[0].lower() in ("http", "https"):
        return _web_problem(uri)
    scheme = _PRIVATE_SCHEME.match(uri)
    if not scheme or scheme[1].lower() in _BROWSER_SCHEMES:
        return _("Use https://, or your app's own scheme such as com.example.app:/callback.")
    return None


def _web_problem(uri: str) -> str | None:
    if not is_web_url(uri):
        return _("Give a valid host and port, with no user name or password.")
    # RFC 9700 §2.6: a code must not cross a network in clear.
    if uri[:5].lower() == "http:" and not (is_loopback(uri) or settings.allow_http_redirects):
        return _("Use https://. Plain http:// is only for localhost, 127.0.0.1 and [::1].")
    return None


def _stem(uri: str) -> str:
    return re.sub("^https?://", "", uri).rstrip("/")


def _with_path(uri: str) -> str:
    """On loopback an empty path is `/`. VS Code registers one spelling and sends the other."""
    found = _LOOPBACK.match(uri)
    return f"{found[0]}/{uri[found.end() :].removeprefix('/')}" if found else uri


def _without_port(uri: str) -> str:
    return _LOOPBACK.sub(r"\1", _with_path(uri), count=1) if _LOOPBACK.match(uri) else uri
