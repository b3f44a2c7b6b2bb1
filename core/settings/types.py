"""The kinds of value that settings share, each in the ways that operators write it."""

import os
import re
import ssl
from collections.abc import Callable
from ipaddress import IPv4Network, IPv6Network, ip_interface, ip_network
from pathlib import Path
from typing import Annotated, Any, Literal, get_args, get_origin
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    SecretStr,
    TypeAdapter,
    ValidationError,
    model_validator,
)
from sqlalchemy import URL, make_url

from core.settings.catalogue import bare, section_in
from core.text import CLIENT_ID, SCOPE_NAME, is_web_url

# What comes along when a value is pasted.
_SPACES = " \t\u00a0\u3000"
_JSON_LIST = TypeAdapter(list[Any])


class Section(BaseModel):
    """A table of the config file. A setting's docstring is its entry in the reference."""

    model_config = ConfigDict(
        extra="forbid", use_attribute_docstrings=True, hide_input_in_errors=True
    )

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, given: object) -> object:
        if not isinstance(given, dict):
            return given
        table = dict(given)
        for name in given.keys() & cls.model_fields.keys():
            kind = bare(cls.model_fields[name].annotation)
            table[name] = _tidied(kind, given[name])
            # A template leaves what it has no value for empty.
            if table[name] == "" and kind is not str:
                del table[name]
        return table


def _tidied(kind: Any, value: object) -> object:
    if kind is SecretStr or section_in(kind):
        return value
    if isinstance(value, str):
        value = value.strip(_SPACES)
        if get_origin(kind) is Literal:
            choices = {str(choice).lower(): choice for choice in get_args(kind)}
            return choices.get(value.lower(), value.lower())
        if get_origin(kind) is list and value:
            value = _items(value)
    if isinstance(value, list) and get_origin(kind) is list:
        return [_tidied(bare(get_args(kind)[0]), item) for item in value]
    return value


def _items(text: str) -> list[Any]:
    """A list that is written as JSON, or with commas."""
    try:
        return _JSON_LIST.validate_json(text)
    except ValidationError:
        # The brackets of `[a, b]` go, and those of `[::1]` or `[::1], [::2]` stay.
        if re.fullmatch(r"\[[^]]*\]", text) and not re.fullmatch(r"\[[0-9A-Fa-f:.]*:.*\]", text):
            text = text[1:-1]
        items = (item.strip().strip("\"'") for item in re.split("[,，\n]", text))
        return [item for item in items if item]


def split(value: object) -> object:
    """For a list whose items hold no space or comma, so that either can separate them."""
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return [word.strip("\"'") for word in re.findall(r"[^\s,，;]+", " ".join(value))]
    return value


def written_as(pattern: str, reason: str) -> AfterValidator:
    """A check against a regular expression, whose refusal says in words what is wanted."""

    def check(text: str | None) -> str | None:
        if text is not None and not re.fullmatch(pattern, text):
            raise ValueError(reason)
        return text

    return AfterValidator(check)


def scheme_and_rest(url: str) -> tuple[str, str]:
    scheme, separator, rest = url.partition("://")
    return (scheme.lower(), rest) if separator else ("", url)


def check_parses(parse: Callable[[str], object], url: str) -> None:
    try:
        parse(url)
    except Exception:
        # Each option fails in its own way, and the parser's message may quote the password.
        raise ValueError(
            "is not a valid URL; percent-encode the password, and check its options"
        ) from None


def database_url(text: str) -> URL:
    url = make_url(text)
    if "@" in f"{url.host}{url.database}" or re.search(r"@[^@]*\?[^=]*@", text):
        raise ValueError  # The rest of the password would be taken for the host, and shown.
    return url


def absolute(path: Path) -> Path:
    try:
        # systemd and env files pass `~` on, and a site may have its data in a folder of that name.
        return (path if os.path.lexists(path) else path.expanduser()).absolute()
    except RuntimeError:
        raise ValueError("starts with ~, but that home folder is not known") from None


def _web_url(url: str) -> str:
    if not url:
        return url
    if not url.isascii():
        raise ValueError(
            "must be ASCII: write the host in its xn-- form, and percent-encode a path"
        )
    if not is_web_url(url):
        raise ValueError("must be an http:// or https:// URL, such as https://example.com")
    return "://".join(scheme_and_rest(url))


def _base_url(url: str) -> str:
    if "?" in url or "#" in url:
        raise ValueError("must have no query or fragment")
    return _web_url(url).rstrip("/")


def _issuer(url: str) -> str:
    if "/.well-known/" in url:
        raise ValueError("must be the address of the site itself, without /.well-known/…")
    # The host keeps its case: apps have stored the issuer, and compare it letter by letter.
    return url


def _origin(url: str) -> str:
    """As a browser sends it."""
    if "*" in url:
        raise ValueError("takes no wildcard; list each origin, such as https://app.example.com")
    parts = urlsplit(_web_url(url))
    usual_port = ":443" if parts.scheme == "https" else ":80"
    return f"{parts.scheme}://{parts.netloc.lower().removesuffix(usual_port)}"


def _network(value: object) -> IPv4Network | IPv6Network:
    try:
        written = ip_interface(re.sub(r"^\[(.*)\]", r"\1", str(value)))
    except ValueError:
        raise ValueError(
            "must be an IP address or a network, such as 127.0.0.1 or 10.0.0.0/8, and not a name,"
            " a port or a wildcard"
        ) from None
    network = written.network
    if written.ip != network.network_address:
        raise ValueError(f"write {network} for the whole network, or {written.ip} for one address")
    # Callers' addresses are compared in their IPv4 form.
    if isinstance(network, IPv6Network) and (mapped := network.network_address.ipv4_mapped):
        return ip_network((mapped, network.prefixlen - 96))
    return network


def _spell_out_localhost(items: object) -> object:
    if not isinstance(items, list):
        return items
    names = {"localhost": ["127.0.0.1", "::1"]}
    return [address for item in items for address in names.get(str(item).lower(), [item])]


def _holds_certificates(path: Path) -> Path:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        raise ValueError("must be a readable file of PEM certificates") from None
    return path


AbsolutePath = Annotated[Path, AfterValidator(absolute)]
CaFile = Annotated[AbsolutePath, AfterValidator(_holds_certificates)]
WebUrl = Annotated[str, AfterValidator(_web_url)]
BaseUrl = Annotated[str, AfterValidator(_base_url)]
Issuer = Annotated[BaseUrl, AfterValidator(_issuer)]
Origins = Annotated[list[Annotated[str, AfterValidator(_origin)]], BeforeValidator(split)]
Networks = Annotated[
    list[Annotated[IPv4Network | IPv6Network, PlainValidator(_network)]],
    BeforeValidator(_spell_out_localhost),
    BeforeValidator(split),
]
Words = Annotated[list[str], BeforeValidator(split)]
ClientId = Annotated[
    str,
    written_as(
        CLIENT_ID, "must be up to 64 letters, digits and _ . -, and start with a letter or a digit"
    ),
]
ScopeName = Annotated[
    str,
    written_as(
        SCOPE_NAME,
        "must be up to 64 letters, digits and _ . : / -, and start with a letter or a digit",
    ),
]
ScopeNames = Annotated[list[ScopeName], BeforeValidator(split)]
