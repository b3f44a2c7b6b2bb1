"""`[mail]`: the SMTP server."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, SecretStr, model_validator

from core.settings.types import CaFile, Section, scheme_and_rest, written_as

PORTS = {"starttls": 587, "tls": 465, "none": 25}
# Encrypted from the start: the standard port, and those of Amazon SES and NetEase.
TLS_PORTS = (465, 2465, 994)
TLS_SCHEMES = ("smtps", "ssl")


def _bare_address(sender: object) -> object:
    named = re.fullmatch(r".*<([^<>]*)>", sender) if isinstance(sender, str) else None
    return named[1].strip() if named else sender


Host = Annotated[
    str,
    written_as(
        r"[A-Za-z0-9._:-]+", "must be the server's name or address, such as smtp.example.com"
    ),
]
Security = Annotated[
    Literal["starttls", "tls", "none"],
    BeforeValidator(lambda given: "tls" if given in ("ssl", "ssl/tls") else given),
]
Sender = Annotated[
    str,
    BeforeValidator(_bare_address),
    written_as(
        r"[A-Za-z0-9._+'-]+@[A-Za-z0-9.-]+",
        "must be an email address in ASCII, such as accounts@example.com",
    ),
]


class MailSettings(Section):
    host: Host
    """The server's name, which its certificate must carry. It may end in `:port`."""
    security: Security = "starttls"
    """`starttls` sends nothing unless the server upgrades the connection. `tls` is encrypted from
    the start, and is the default on ports 465, 994 and 2465. `none` is for a relay on a network
    that you trust."""
    port: int = Field(0, ge=0, le=65535)
    """By default 587, 465 or 25, according to `security`."""
    username: str = ""
    """The name to sign in to the server with, if it needs one."""
    password: SecretStr = SecretStr("")
    """Its password."""
    sender: Sender
    """The address that mail comes from, such as `accounts@example.com`. The site's name is shown
    with it."""
    ca_file: CaFile | None = None
    """A PEM file of the authorities to trust for this server, in place of the system's."""

    @model_validator(mode="before")
    @classmethod
    def _take_the_host_apart(cls, given: Any) -> Any:
        if not (isinstance(given, dict) and isinstance(given.get("host"), str)):
            return given
        scheme, host = scheme_and_rest(given["host"].strip().rstrip("/"))
        if scheme not in ("", "smtp", *TLS_SCHEMES):
            return given
        implied = {"security": "tls"} if scheme in TLS_SCHEMES else {}
        if found := re.fullmatch(r"(\[.*\]|[^:]*):([0-9]+)", host):
            host, implied["port"] = found.groups()
            if str(given.get("port") or found[2]).strip() != found[2]:
                raise ValueError("host and port name different ports")
        unset = {name: value for name, value in implied.items() if not given.get(name)}
        return given | unset | {"host": host.strip("[]").lower()}

    @model_validator(mode="after")
    def _check_and_fill(self) -> Self:
        if "security" not in self.model_fields_set:
            self.security = self.usual_security
        is_here = self.host in ("localhost", "127.0.0.1", "::1")
        if self.username and self.security == "none" and not is_here:
            raise ValueError("a password needs security = starttls or tls")
        if not (self.username + self.password.get_secret_value()).isascii():
            raise ValueError("username and password must be ASCII")
        self.port = self.port or PORTS[self.security]
        return self

    @property
    def usual_security(self) -> Literal["starttls", "tls"]:
        return "tls" if self.port in TLS_PORTS else "starttls"
