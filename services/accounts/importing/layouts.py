"""What each forum calls its columns, and how it marks a member who may not sign in.

One row cannot say all that a forum's kind reads, such as a ban in another table. The queries in
docs/accounts/import.md put that in a `banned` column, and a test holds both to the same answers.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from enum import StrEnum

from core import clock


class Status(StrEnum):
    BANNED = "banned"
    INACTIVE = "not active"
    ROBOT = "robot"


# Reads a cell that is neither empty nor NULL. Raises ValueError for one that is unclear.
Rule = Callable[[str], Status | None]

PLAIN_NAMES = {
    "username": ("username", "用户名"),
    "email": ("email", "email address", "邮箱"),
    "password hash": ("password hash", "hash", "password", "密码"),
    "salt": ("salt", "password salt"),
}
_YES = ("1", "1.0", "y", "yes", "t", "true")
_NO = ("0", "0.0", "n", "no", "f", "false")


def _is_set(cell: str) -> bool:
    if cell.lower() not in _YES + _NO:
        raise ValueError
    return cell.lower() in _YES


def _banned_if_set(cell: str) -> Status | None:
    return Status.BANNED if _is_set(cell) else None


def _number(cell: str) -> int:
    # A spreadsheet may write 10 as 10.0.
    if not float(cell).is_integer():
        raise ValueError
    return int(float(cell))


def _by_number(meanings: dict[int, Status]) -> Rule:
    return lambda cell: meanings.get(_number(cell))


def _day(cell: str) -> date:
    # A spreadsheet's 01/02/2030 is two different days, so the year must come first.
    found = re.match(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", cell)
    if not found:
        raise ValueError
    return date(*map(int, found.groups()))


def _flarum_suspension(cell: str) -> Status | None:
    # With no time, it lasts the day.
    time = re.search(r"[ T](\d\d?):(\d\d)(?::(\d\d))?$", cell)
    hour, minute, second = map(int, time.groups("59")) if time else (23, 59, 59)
    end = datetime(*_day(cell).timetuple()[:3], hour, minute, second, tzinfo=UTC)
    return Status.BANNED if end > clock.now() else None


def _hustoj_expiry(cell: str) -> Status | None:
    # HUSTOJ sets this time zone, whatever its database's is.
    return Status.INACTIVE if _day(cell) < (clock.now() + timedelta(hours=8)).date() else None


def _mybb_other_groups(cell: str) -> Status | None:
    return Status.BANNED if "7" in re.findall(r"\d+", cell) else None


def _xenforo_state(cell: str) -> Status | None:
    is_active = cell.lower() in ("valid", "email_confirm_edit", "email_bounce")
    return None if is_active else Status.INACTIVE


@dataclass(frozen=True)
class Layout:
    # The forum's own names for the columns of `PLAIN_NAMES`.
    names: dict[str, tuple[str, ...]] = field(default_factory=dict)
    own_rules: dict[str, Rule] = field(default_factory=dict)
    # The column, among those, that holds its bans.
    ban_column: str | None = None
    # Of the salt that goes with an MD5.
    salt_length: int | None = None
    # A column that is NULL for someone who has a password but has not joined the forum.
    member_column: str | None = None
    # For whoever has exported the wrong table.
    hint: str = ""

    @property
    def rules(self) -> dict[str, Rule]:
        return self.own_rules | {"banned": _banned_if_set}

    @property
    def columns(self) -> dict[str, tuple[str, ...]]:
        """Each column that is read, with its names from the most to the least certain."""
        named = {role: self.names.get(role, ()) + names for role, names in PLAIN_NAMES.items()}
        return named | {column: (column,) for column in self.rules}


LAYOUTS = {
    "discuz": Layout(
        own_rules={
            # Group 4 is only muted.
            "groupid": _by_number({5: Status.BANNED, 6: Status.BANNED, 8: Status.INACTIVE}),
            "status": _by_number({-1: Status.BANNED}),
            "freeze": lambda cell: Status.INACTIVE if _number(cell) else None,
        },
        ban_column="groupid",
        salt_length=6,
        member_column="groupid",
        hint="The real passwords are in pre_ucenter_members, not in pre_common_member.",
    ),
    "phpbb": Layout(
        names={
            "email": ("user_email",),
            "password hash": ("user_password",),
            "salt": ("user_passwd_salt",),
        },
        own_rules={"user_type": _by_number({1: Status.INACTIVE, 2: Status.ROBOT})},
    ),
    "flarum": Layout(
        own_rules={
            "suspended_until": _flarum_suspension,
            "is_email_confirmed": lambda cell: None if _is_set(cell) else Status.INACTIVE,
        },
        ban_column="suspended_until",
    ),
    "xenforo": Layout(
        names={"password hash": ("data", "hex(data)")},
        own_rules={
            "is_banned": _banned_if_set,
            "user_state": _xenforo_state,
            "security_lock": lambda _: Status.INACTIVE,
        },
        ban_column="is_banned",
        hint="The passwords are in xf_user_authenticate, not in xf_user.",
    ),
    "mybb": Layout(
        own_rules={
            "usergroup": _by_number({5: Status.INACTIVE, 7: Status.BANNED}),
            "additionalgroups": _mybb_other_groups,
        },
        ban_column="usergroup",
        salt_length=8,
    ),
    "hustoj": Layout(
        names={"username": ("username", "user_id")},
        own_rules={
            "defunct": _banned_if_set,
            "expiry_date": _hustoj_expiry,
        },
        ban_column="defunct",
    ),
}
