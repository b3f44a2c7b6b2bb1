"""What `paifang doctor` reports, and the admin's pages with it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CheckResult:
    """The result of one check, in sentences for an operator. None of it may hold a secret.

    A check that a page shows translates its sentences. A command gets them in English.
    """

    ok: bool
    what: str
    fix: str = ""
    # What the fix says to run, kept apart so that a page can offer to copy it.
    command: str = ""
    # The form's field that is at fault, if one is.
    field: str = ""


def ok(what: str) -> CheckResult:
    return CheckResult(True, what)


def warn(what: str, fix: str, *, command: str = "") -> CheckResult:
    """The set-up works, and may be meant."""
    return CheckResult(True, what, fix, command)


def fail(what: str, fix: str = "", *, command: str = "", field: str = "") -> CheckResult:
    return CheckResult(False, what, fix, command, field)
