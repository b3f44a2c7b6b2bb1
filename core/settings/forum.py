"""`[forum]`: the forum whose accounts sign in here."""

import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from core import forum_hashes
from core.settings.types import (
    BaseUrl,
    Section,
    absolute,
    check_parses,
    database_url,
    scheme_and_rest,
    written_as,
)

DRIVERS = {
    "mysql": "mysql+pymysql",
    "mariadb": "mysql+pymysql",
    "postgres": "postgresql+psycopg",
    "postgresql": "postgresql+psycopg",
}
# A prefix is the one setting that is written into SQL.
_NAME = "[A-Za-z0-9_]{0,40}"
Prefix = Annotated[str, written_as(_NAME, "must be up to 40 letters, digits and _, such as pre_")]
UcenterPrefix = Annotated[
    str,
    written_as(
        rf"([A-Za-z0-9_]{{1,64}}\.)?{_NAME}",
        "must be letters, digits and _, such as uc_ or DATABASE.uc_",
    ),
    # Discuz! writes it as `ultrax`.pre_ucenter_
    BeforeValidator(lambda text: text.replace("`", "") if isinstance(text, str) else text),
]


Name = Annotated[
    str, written_as(r"[^\x00-\x1f\x7f-\x9f]{0,60}", "must be one line of up to 60 characters")
]


def _charset(name: object) -> str:
    name = str(name).lower().replace("-", "")
    return "utf-8" if name in ("utf8", "utf8mb3", "utf8mb4") else name


def _split_ids(groups: object) -> object:
    """Spaces may separate IDs. A group's name may hold one."""
    if isinstance(groups, list) and re.fullmatch(r"[\d ]*", ids := " ".join(map(str, groups))):
        return ids.split()
    return groups


Groups = Annotated[list[str], BeforeValidator(_split_ids)]


class ForumSettings(Section):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    kind: Literal["discuz", "ucenter", "phpbb", "flarum", "xenforo", "mybb", "hustoj", "custom"]
    """The forum's software."""
    url: str = Field(repr=False)
    """Its database, as a user who can only read: `mysql://USER:PASSWORD@HOST/NAME`, with the
    password percent-encoded, and `?unix_socket=FILE` for a socket. The `custom` kind also takes
    `postgresql://…` and `sqlite:///FILE`."""
    name: Name = ""
    """What its members call it, as in "Continue with …". By default, the host of `site_url`."""
    site_url: BaseUrl = ""
    """Its public address. The bridge, avatars and links to the forum's pages need it."""
    prefix: Prefix | None = None
    """What its tables' names start with. By default, what its installer suggests."""
    ucenter_prefix: UcenterPrefix | None = None
    """For a Discuz! whose UCenter was installed apart: `uc_`, or `DATABASE.uc_` on the same
    server. By default, `prefix` followed by `ucenter_`."""
    charset: Annotated[Literal["utf-8", "gbk", "big5", "latin1"], BeforeValidator(_charset)] = (
        "utf-8"
    )
    """The encoding of the forum's pages, in which it hashed the passwords."""
    latin1_tables: bool = False
    """Whether the forum keeps text of its `charset` in tables that are declared `latin1`."""
    admin_groups: Groups = []
    """The IDs of the groups whose members are admins here. If any is given, no other forum member
    is an admin."""
    banned_groups: Groups = []
    """The IDs of further groups whose members count as banned."""
    trust_emails: bool = False
    """Whether addresses count as verified, for a forum that keeps no record of confirming them."""
    recheck_seconds: int = Field(60, ge=5, le=3600)
    """How often members who hold a sign-in or a grant are read again, and so how soon a ban ends
    their tokens. From 5 to 3600."""
    xmoj: bool = False
    """Whether this HUSTOJ is XMOJ, so that each member is bound to their own XMOJ account."""
    query: str = ""
    """For `custom`: a `SELECT` of all members. docs/accounts/forums.md lists its columns."""
    hash_scheme: str = ""
    """For `custom`: how the passwords are hashed."""

    @field_validator("url")
    @classmethod
    def _choose_driver(cls, url: str) -> str:
        scheme, rest = scheme_and_rest(url)
        scheme = scheme.partition("+")[0]
        if scheme == "sqlite" and rest.startswith("/") and rest != "/":
            return f"sqlite:///{absolute(Path(rest[1:]))}"
        if scheme not in DRIVERS:
            raise ValueError(
                "must be mysql://USER:PASSWORD@HOST/NAME, postgresql://… or sqlite://…"
            )
        check_parses(database_url, url)
        if not database_url(url).database:
            raise ValueError("must end with the name of the database")
        return f"{DRIVERS[scheme]}://{rest}"

    @field_validator("hash_scheme")
    @classmethod
    def _check_scheme(cls, scheme: str) -> str:
        scheme = scheme.lower()
        if scheme and scheme not in forum_hashes.SCHEMES:
            raise ValueError(f"must be one of {', '.join(sorted(forum_hashes.SCHEMES))}")
        return scheme

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        is_custom = self.kind == "custom"
        if is_custom and not (self.query.strip() and self.hash_scheme):
            raise ValueError('kind = "custom" needs a query and a hash_scheme')
        if not is_custom and (self.query or self.hash_scheme or not self.is_mysql):
            raise ValueError(
                'query, hash_scheme and databases other than MySQL need kind = "custom"'
            )
        if self.xmoj and self.kind != "hustoj":
            raise ValueError('xmoj needs kind = "hustoj"')
        if self.ucenter_prefix is not None and self.kind != "discuz":
            raise ValueError('ucenter_prefix needs kind = "discuz"')
        groups = self.admin_groups + self.banned_groups
        if self.kind not in ("hustoj", "custom") and not all(map(str.isdecimal, groups)):
            raise ValueError("give groups by their numeric IDs, which paifang doctor lists")
        return self

    @property
    def title(self) -> str:
        return self.name or urlsplit(self.site_url).hostname or ""

    @property
    def is_mysql(self) -> bool:
        return self.url.startswith("mysql")
