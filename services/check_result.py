"""What `paifang doctor` reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CheckResult:
    """The result of one check, in sentences for an operator. Neither may hold a secret."""

    ok: bool
    what: str
    fix: str = ""


def ok(what: str) -> CheckResult:
    return CheckResult(True, what)


def warn(what: str, fix: str) -> CheckResult:
    """The set-up works, and may be meant."""
    return CheckResult(True, what, fix)


def fail(what: str, fix: str = "") -> CheckResult:
    return CheckResult(False, what, fix)
