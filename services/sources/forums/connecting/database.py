"""The forum's database, as the fields of a form describe it. Nothing else can reach its URL."""

import re
from dataclasses import dataclass, field, replace
from typing import Self

from sqlalchemy import URL, make_url

from core.i18n import _
from core.settings.forum import DRIVERS, ForumSettings
from core.text import is_storable, parse_address
from services.validation import line_problem, range_problem

USUAL_PORT = "3306"
MAX_HOST_LENGTH = 253
MAX_USER_LENGTH = 128
MAX_PASSWORD_LENGTH = 256

_HOST_AND_PORT = re.compile(r"\[([^]]*)\](?::([0-9]+))?|([^:]*):([0-9]+)")
_HOST_NAME = re.compile(r"([A-Za-z0-9_-]{1,63}\.)*[A-Za-z0-9_-]{1,63}\.?")


@dataclass(frozen=True)
class Database:
    host: str = ""
    port: str = USUAL_PORT
    name: str = ""
    user: str = ""
    # None if it is not known.
    password: str | None = field(default=None, repr=False)

    @classmethod
    def of(cls, forum: ForumSettings) -> Self:
        url = make_url(forum.url)
        password = (url.password or "").encode("latin1", "replace").decode(errors="replace")
        port = str(url.port or USUAL_PORT)
        return cls(url.host or "", port, url.database or "", url.username or "", password)

    def tidied(self) -> Self:
        """A port may be written after the host, or not at all."""
        host, port = self.host.strip().lower(), self.port.strip()
        if both := _HOST_AND_PORT.fullmatch(host):
            host, port = both[1] or both[3] or "", both[2] or both[4] or port
        return replace(self, host=host, port=port or USUAL_PORT)

    def is_same_login(self, other: "Database") -> bool:
        return (self.host, self.port, self.user) == (other.host, other.port, other.user)

    def problems(self) -> dict[str, str | None]:
        port = int(self.port) if re.fullmatch("[0-9]{1,5}", self.port) else None
        return {
            "host": line_problem(self.host, MAX_HOST_LENGTH) or _host_problem(self.host),
            "port": range_problem(port, 1, 65535),
            "database": line_problem(self.name, 64) or _name_problem(self.name),
            "user": line_problem(self.user, MAX_USER_LENGTH),
            "password": _password_problem(self.password),
        }

    @property
    def url(self) -> str:
        # PHP sends a password's UTF-8 bytes, and PyMySQL sends text as latin1.
        password = (self.password or "").encode().decode("latin1")
        url = URL.create(
            DRIVERS["mysql"], self.user, password, self.host, int(self.port), self.name
        )
        return url.render_as_string(hide_password=False)


def _host_problem(host: str) -> str | None:
    if _HOST_NAME.fullmatch(host) or ("%" not in host and parse_address(host)):
        return None
    return _("Enter only a host name or an IP address, such as localhost or db.example.com.")


def _name_problem(name: str) -> str | None:
    if re.fullmatch(r"[\w$. -]+", name):
        return None
    return _("Enter only the database's name: letters, digits and _ - $ .")


def _password_problem(password: str | None) -> str | None:
    if password is None:
        return _("Enter the password. A stored one is never sent to another server, port or user.")
    if len(password) > MAX_PASSWORD_LENGTH:
        return _("Use at most %(limit)d characters.", limit=MAX_PASSWORD_LENGTH)
    return None if is_storable(password) else _("Remove the line breaks and control characters.")
