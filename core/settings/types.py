"""The kinds of value that settings share."""

import ssl
from collections.abc import Callable
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, FilePath
from sqlalchemy.exc import ArgumentError

from core.text import SCOPE_NAME, is_web_url


class Section(BaseModel):
    """A table of the config file. A setting's docstring is its entry in the reference."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


def split(value: object) -> object:
    return value.replace(",", " ").split() if isinstance(value, str) else value


def _web_url(url: str) -> str:
    if url and not is_web_url(url):
        raise ValueError("must be an http:// or https:// URL")
    return url


def _base_url(url: str) -> str:
    if "?" in url or "#" in url:
        raise ValueError("must have no query or fragment")
    return _web_url(url).rstrip("/")


def check_parses(parse: Callable[[str], object], url: str) -> None:
    try:
        parse(url)
    except (ValueError, TypeError, ArgumentError):
        # The parser's own message may quote the password.
        raise ValueError(
            "is not a valid URL; percent-encode the password, and check its options"
        ) from None


def _holds_certificates(path: Path) -> Path:
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except OSError:
        raise ValueError("must be a readable file of PEM certificates") from None
    return path


CaFile = Annotated[FilePath, AfterValidator(_holds_certificates)]
Network = Annotated[IPv4Network | IPv6Network, BeforeValidator(lambda text: ip_network(str(text)))]
BaseUrl = Annotated[str, AfterValidator(_base_url)]
ScopeName = Annotated[str, Field(pattern=rf"^{SCOPE_NAME}$")]
WebUrl = Annotated[str, AfterValidator(_web_url)]
