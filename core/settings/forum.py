"""`[forum]`: the forum whose accounts sign in here."""

import os
import re
from pathlib import Path
from typing import Annotated, Literal, Self
from urllib.parse import unquote, urlsplit

from pydantic import BeforeValidator, ConfigDict, Field, field_validator, model_validator

from core import forum_hashes
from core.settings import kbs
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
_FOR_DATABASES = ("prefix", "ucenter_prefix", "latin1_tables", "xmoj", "query", "hash_scheme")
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


def _home_folder(written: str) -> Path:
    if not written or "\0" in unquote(written):
        raise ValueError("must name the BBS's home folder, as file:///home/bbs does")
    written = re.sub("^localhost/", "/", written)
    path = absolute(Path(written))
    if not os.path.lexists(path):
        path = absolute(Path(unquote(written)))
    return path.parent if path.name == ".PASSWDS" else path


Groups = Annotated[list[str], BeforeValidator(_split_ids)]


class ForumSettings(Section):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    kind: Literal[
        "discuz", "ucenter", "phpbb", "flarum", "xenforo", "mybb", "hustoj", "kbs", "custom"
    ]
    """The forum's software."""
    url: str = Field(repr=False)
    """Its database, as a user who can only read: `mysql://USER:PASSWORD@HOST/NAME`, with the
    password percent-encoded, and `?unix_socket=FILE` for a socket. The `custom` kind also takes
    `postgresql://…` and `sqlite:///FILE`. For `kbs`, the BBS's home folder: `file:///home/bbs`."""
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
    """The encoding of the forum's pages, in which it hashed the passwords. For `kbs`, `gbk` by
    default."""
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
    layout: str = ""
    """For `kbs`: the name of the layout of `.PASSWDS`, from docs/accounts/kbs.md. By default, it is
    detected."""
    offsets: kbs.Layout | None = None
    """For `kbs`, in place of `layout`: where a changed `struct userec` has its fields."""
    magic: str = Field(kbs.MAGIC, repr=False)
    """For `kbs`: the text that its MD5 hashes are salted with, if the site has changed KBS's."""

    @model_validator(mode="before")
    @classmethod
    def _assume_gbk(cls, given: object) -> object:
        if isinstance(given, dict) and str(given.get("kind")).strip().lower() == "kbs":
            return {**given, "charset": given.get("charset") or "gbk"}
        return given

    @field_validator("url")
    @classmethod
    def _choose_driver(cls, url: str) -> str:
        scheme, rest = scheme_and_rest(url)
        scheme = scheme.partition("+")[0]
        if scheme == "sqlite" and rest.startswith("/") and rest != "/":
            return f"sqlite:///{absolute(Path(rest[1:]))}"
        if scheme == "file":
            return f"file://{_home_folder(rest)}"
        if scheme not in DRIVERS:
            raise ValueError(
                "must be mysql://USER:PASSWORD@HOST/NAME, postgresql://… or sqlite://…,"
                " or for kbs file:///FOLDER"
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

    @field_validator("layout")
    @classmethod
    def _check_layout(cls, layout: str) -> str:
        if layout and layout.lower() not in kbs.LAYOUTS:
            raise ValueError(f"must be one of {', '.join(kbs.LAYOUTS)}")
        return layout.lower()

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if self.is_kbs != self.url.startswith("file:"):
            raise ValueError('kind = "kbs" and a url such as file:///home/bbs go together')
        if self.is_kbs:
            return self._check_kbs()
        if self.layout or self.offsets or self.magic != kbs.MAGIC:
            raise ValueError('layout, offsets and magic need kind = "kbs"')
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

    def _check_kbs(self) -> Self:
        for name in _FOR_DATABASES:
            if getattr(self, name):
                raise ValueError(f'{name} does not apply to kind = "kbs"')
        if self.layout and self.offsets:
            raise ValueError("give layout or offsets, and not both")
        self.magic = self.magic or kbs.MAGIC
        self.admin_groups = [group.lower() for group in self.admin_groups]
        self.banned_groups = [group.lower() for group in self.banned_groups]
        if {*self.admin_groups, *self.banned_groups} - {*kbs.GROUPS}:
            raise ValueError(f"the groups of a KBS are {', '.join(kbs.GROUPS)}")
        return self

    @property
    def is_kbs(self) -> bool:
        return self.kind == "kbs"

    @property
    def passwds(self) -> Path:
        return Path(self.url.removeprefix("file://"), ".PASSWDS")

    @property
    def stated_layout(self) -> kbs.Layout | None:
        return self.offsets or kbs.LAYOUTS.get(self.layout)

    @property
    def title(self) -> str:
        return self.name or urlsplit(self.site_url).hostname or ""

    @property
    def is_mysql(self) -> bool:
        return self.url.startswith("mysql")
