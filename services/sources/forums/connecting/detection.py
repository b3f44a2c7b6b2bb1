"""Which forums a database holds, and the settings that read one of them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

from pydantic import ValidationError
from sqlalchemy import Connection

from core.settings.forum import ForumSettings
from services.sources.details import line
from services.sources.forums import charsets, landmarks
from services.sources.forums.kinds import KINDS
from services.sources.forums.reader import Reader

MAX_FORUMS = 30
MAX_NAME_LENGTH = 60
SAMPLE_SIZE = 1000

# Settings, as a config file or an earlier set-up suggests them.
Hints = Mapping[str, str]


@dataclass(frozen=True)
class Installation:
    kind: str
    prefix: str
    ucenter_prefix: str | None = None

    @property
    def key(self) -> str:
        return f"{self.kind}:{self.prefix}"

    @property
    def title(self) -> str:
        return KINDS[self.kind].title

    def is_meant_by(self, hints: Hints) -> bool:
        if hints.get("kind") == "ucenter" and self.kind == "discuz":
            return self.ucenter_prefix == hints.get("prefix")
        prefix = hints.get("prefix", KINDS[self.kind].default_prefix)
        return (self.kind, self.prefix) == (hints.get("kind"), prefix)

    def at(self, url: str) -> ForumSettings:
        return ForumSettings.model_validate({"url": url, **vars(self)})


def installations(url: str, link: Connection, hints: Hints) -> list[Installation]:
    reader = Reader(Installation("ucenter", "").at(url), link)
    found = {kind: landmarks.prefixes(reader, kind)[:MAX_FORUMS] for kind in KINDS}
    ucenters = found.pop("ucenter")
    forums = [
        Installation(kind, prefix, _ucenter_of(reader, prefix, ucenters, hints))
        if kind == "discuz"
        else Installation(kind, prefix)
        for kind, prefixes in found.items()
        for prefix in prefixes
    ]
    # A Discuz!'s own UCenter, taken alone, would let its banned members in.
    taken = {forum.ucenter_prefix for forum in forums}
    return forums + [Installation("ucenter", it) for it in ucenters if it not in taken]


def with_charset(reader: Reader, hints: Hints) -> ForumSettings:
    sample = reader.newest(SAMPLE_SIZE)
    declared = charsets.declared(reader)
    if declared != "latin1":
        return reader.forum.model_copy(update={"charset": charsets.of_pages(declared)})
    names = [record.username for record in sample] + list(reader.all_groups().values())
    # Big5 cannot be told from GBK by its bytes.
    hinted = hints.get("charset", "").lower()
    hidden = hinted if hinted in ("gbk", "big5") else charsets.hidden_in(names)
    update = {"charset": hidden, "latin1_tables": True} if hidden else {}
    return reader.forum.model_copy(update=update)


def with_name_and_address(reader: Reader, hints: Hints) -> ForumSettings:
    def stated(sql: str, setting: str) -> str:
        rows = reader.if_readable(sql) if sql else ()
        return reader.codec.plain("group", rows[0][0]) if len(rows) == 1 else hints.get(setting, "")

    address = stated(reader.kind.site_url, "site_url")
    found = {
        "name": line(stated(reader.kind.site_name, "name"), MAX_NAME_LENGTH),
        "site_url": re.sub(r"^(http://[^/]+):80\b|^(https://[^/]+):443\b", r"\1\2", address),
    }
    forum = reader.forum
    for name, value in found.items():
        with suppress(ValidationError):
            forum = ForumSettings.model_validate(forum.model_dump() | {name: value})
    return forum


def _ucenter_of(reader: Reader, prefix: str, nearby: list[str], hints: Hints) -> str:
    """The UCenter that has this Discuz!'s members."""
    usual, hinted = f"{prefix}ucenter_", hints.get("ucenter_prefix")
    expected = hinted if hinted is not None and landmarks.is_prefix(hinted) else usual
    for ucenter in dict.fromkeys((expected, usual, *nearby)):
        if _has_the_members(reader, prefix, ucenter):
            return ucenter
    elsewhere = landmarks.prefixes_elsewhere(reader, "ucenter")[:MAX_FORUMS]
    return next((it for it in elsewhere if _has_the_members(reader, prefix, it)), expected)


def _has_the_members(reader: Reader, prefix: str, ucenter: str) -> bool:
    rows = reader.if_readable(
        f"""SELECT CONVERT(m.username USING utf8mb4) = CONVERT(u.username USING utf8mb4)
        FROM (SELECT uid, username FROM {prefix}common_member ORDER BY uid DESC LIMIT 50) m
        LEFT JOIN {ucenter}members u ON u.uid = m.uid"""  # noqa: S608
    )
    return 2 * sum(bool(row[0]) for row in rows) > len(rows)
