"""The least standing at the forum that an app asks of its users, and who falls short of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any

from core import clock

# Each setting of an app, and the key of `User.standing` that it is held against.
FIGURES = {"min_level": "level", "min_posts": "posts", "min_days": "joined_at"}


@dataclass(frozen=True)
class Shortfall:
    setting: str
    needed: int
    # None for an account with no such figure.
    held: int | None
    # When time alone will cure it.
    ends_at: datetime | None = None
    # The forum could not be asked again, so they may have more by now.
    is_stale: bool = False


def set_on(app: object) -> dict[str, int]:
    """The minimums of a client, or of the details that it is about to get. 0 is none."""
    return {setting: needed for setting in FIGURES if (needed := getattr(app, setting))}


def shortfalls(minimums: Mapping[str, int], standing: Mapping[str, Any] | None) -> list[Shortfall]:
    found = []
    for setting, needed in minimums.items():
        held, ends_at = (standing or {}).get(FIGURES[setting]), None
        if setting == "min_days" and held is not None:
            joined = datetime.fromtimestamp(held, UTC)
            # A forum's clock may be ahead of ours.
            held, ends_at = max(0, (clock.now() - joined).days), joined + timedelta(days=needed)
        if held is None or held < needed:
            found.append(Shortfall(setting, needed, held, ends_at))
    return found
