"""How a member appears at their source, and their standing there. Any value may be odd."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, Self
from urllib.parse import quote, urljoin

from core import clock
from core.text import is_plain_line, is_web_url, visible
from services.validation import MAX_URL_LENGTH

MAX_NAME_LENGTH = 120
# A time zone that the source does not name can put a new member's date this far ahead.
MAX_SECONDS_AHEAD = 24 * 3600

# Fifteen digits are what JavaScript holds exactly.
_NUMBER = re.compile(r"([+-]?[0-9]{1,15})(\.[0-9]*)?")
_URL_PUNCTUATION = "%/:?#[]@!$&'()*+,;="


@dataclass(frozen=True, kw_only=True)
class Details:
    name: str | None = None
    avatar_url: str | None = None
    profile_url: str | None = None
    # As `User.standing`.
    standing: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def read(cls, values: Mapping[str, Any], site_url: str) -> Self:
        """From text, named as a `custom` query's columns are. What makes no sense is left out."""
        posts = _number(values.get("posts"))
        standing = {
            "level": _number(values.get("level")),
            "posts": posts if posts is None or posts >= 0 else None,
            "credits": _number(values.get("credits")),
            "joined_at": _past(moment(values.get("joined"))),
            "muted": values.get("muted"),
        }
        return cls(
            name=_name(values.get("display_name") or ""),
            avatar_url=_link(values.get("avatar_url") or "", site_url),
            profile_url=_link(values.get("profile_url") or "", site_url),
            standing={figure: value for figure, value in standing.items() if value is not None},
        )


def line(text: str, limit: int) -> str:
    # Marked rather than dropped, so that the name cannot become someone else's.
    return "".join(c if is_plain_line(c) else "\ufffd" for c in text[:limit]).strip()


def moment(value: object) -> int | None:
    """Unix seconds, from those or from an ISO 8601 date. With no time zone, that is in UTC."""
    if (seconds := _number(value)) is not None:
        return seconds
    try:
        date = datetime.fromisoformat(str(value).strip())
    except ValueError:
        return None
    return clock.unix(date.replace(tzinfo=date.tzinfo or UTC))


def _name(text: str) -> str | None:
    name = line(text.strip(), MAX_NAME_LENGTH)
    return name if visible(name).strip() else None


def _number(value: object) -> int | None:
    found = _NUMBER.fullmatch(str(value).strip())
    return int(found[1]) if found else None


def _past(seconds: int | None) -> int | None:
    # Forums write 0 for a date that they do not know.
    return seconds if 0 < (seconds or 0) < clock.unix(clock.after(MAX_SECONDS_AHEAD)) else None


def _link(text: str, site_url: str) -> str | None:
    text = text.strip()
    if not (text and is_plain_line(text)):
        return None
    try:
        url = urljoin(f"{site_url}/", quote(text, safe=_URL_PUNCTUATION))
    except ValueError:
        return None
    return url if len(url) <= MAX_URL_LENGTH and is_web_url(url) else None
