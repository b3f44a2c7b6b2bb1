"""What each forum calls its columns, and how it marks a member who may not sign in."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from enum import StrEnum

from core import clock


class Standing(StrEnum):
    BANNED = "banned"
    INACTIVE = "not active"
    ROBOT = "robot"


# Reads a cell that is not empty. Raises ValueError for one that it does not understand.
Rule = Callable[[str], Standing | None]

PLAIN_NAMES = {
    "username": ("username", "用户名"),
    "email": ("email", "email address", "邮箱"),
    "password hash": ("password hash", "hash", "password", "密码"),
    "salt": ("salt", "password salt"),
}
_YES = ("1", "y", "yes", "t", "true")
_NO = ("0", "n", "no", "f", "false")


def _is_set(cell: str) -> bool:
    if cell.lower() not in _YES + _NO:
        raise ValueError
    return cell.lower() in _YES


def _banned_if_set(cell: str) -> Standing | None:
    return Standing.BANNED if _is_set(cell) else None


def _number(cell: str) -> int:
    # A spreadsheet may write 10 as 10.0.
    if not float(cell).is_integer():
        raise ValueError
    return int(float(cell))


def _by_number(meanings: dict[int, Standing]) -> Rule:
    return lambda cell: meanings.get(_number(cell))


def _day(cell: str) -> date:
    # A spreadsheet's 01/02/2030 is two different days, so the year must come first.
    found = re.match(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", cell)
    if not found:
        raise ValueError
    return date(*map(int, found.groups()))


def _xenforo_state(cell: str) -> Standing | None:
    is_active = cell.lower() in ("valid", "email_confirm_edit", "email_bounce")
    return None if is_active else Standing.INACTIVE


@dataclass(frozen=True)
class Layout:
    # The forum's own names for the columns of `PLAIN_NAMES`.
    names: dict[str, tuple[str, ...]] = field(default_factory=dict)
    own_rules: dict[str, Rule] = field(default_factory=dict)
    # The column, among those, that holds its bans.
    ban_column: str | None = None
    # Of the salt that goes with an MD5.
    salt_length: int | None = None
    escapes_html: bool = False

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
            "groupid": _by_number(
                {4: Standing.BANNED, 5: Standing.BANNED, 6: Standing.BANNED, 8: Standing.INACTIVE}
            ),
            "status": _by_number({-1: Standing.BANNED}),
            "freeze": lambda cell: Standing.INACTIVE if _number(cell) else None,
        },
        ban_column="groupid",
        salt_length=6,
    ),
    "phpbb": Layout(
        names={
            "email": ("user_email",),
            "password hash": ("user_password",),
            "salt": ("user_passwd_salt",),
        },
        own_rules={"user_type": _by_number({1: Standing.INACTIVE, 2: Standing.ROBOT})},
        escapes_html=True,
    ),
    "flarum": Layout(
        own_rules={
            "suspended_until": lambda cell: (
                Standing.BANNED if _day(cell) >= clock.now().date() else None
            ),
            "is_email_confirmed": lambda cell: None if _is_set(cell) else Standing.INACTIVE,
        },
        ban_column="suspended_until",
    ),
    "xenforo": Layout(
        names={"password hash": ("data", "hex(data)")},
        own_rules={"is_banned": _banned_if_set, "user_state": _xenforo_state},
        ban_column="is_banned",
    ),
    "mybb": Layout(
        own_rules={"usergroup": _by_number({5: Standing.INACTIVE, 7: Standing.BANNED})},
        ban_column="usergroup",
        salt_length=8,
    ),
    "hustoj": Layout(
        names={"username": ("username", "user_id")},
        own_rules={
            "defunct": _banned_if_set,
            "expiry_date": lambda cell: (
                Standing.INACTIVE if _day(cell) < clock.now().date() else None
            ),
        },
        ban_column="defunct",
    ),
}
