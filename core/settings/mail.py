"""`[mail]`: the SMTP server."""

from typing import Literal, Self

from pydantic import Field, SecretStr, model_validator

from core.settings.types import CaFile, Section

PORTS = {"starttls": 587, "tls": 465, "none": 25}


class MailSettings(Section):
    host: str = Field(pattern=r"^[A-Za-z0-9._:-]+$")
    """The server's name, which its certificate must carry."""
    security: Literal["starttls", "tls", "none"] = "starttls"
    """`starttls` sends nothing unless the server upgrades the connection. `tls` is encrypted from
    the start. `none` is for a relay on a network that you trust."""
    port: int = Field(0, ge=0, le=65535)
    """By default 587, 465 or 25, according to `security`."""
    username: str = ""
    """The name to sign in to the server with, if it needs one."""
    password: SecretStr = SecretStr("")
    """Its password."""
    sender: str = Field(pattern=r"^[A-Za-z0-9._+-]+@[A-Za-z0-9.-]+$")
    """The address that mail comes from, such as `accounts@example.com`. The site's name is shown
    with it."""
    ca_file: CaFile | None = None
    """A PEM file of the authorities to trust for this server, in place of the system's."""

    @model_validator(mode="after")
    def _check_and_fill(self) -> Self:
        is_here = self.host in ("localhost", "127.0.0.1", "::1")
        if self.username and self.security == "none" and not is_here:
            raise ValueError("a password needs security = starttls or tls")
        if not (self.username + self.password.get_secret_value()).isascii():
            raise ValueError("username and password must be ASCII")
        self.port = self.port or PORTS[self.security]
        return self
