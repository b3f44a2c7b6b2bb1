"""What `paifang doctor` reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CheckResult:
    """The result of one check, in sentences for an operator. Neither may hold a secret."""

    ok: bool
    what: str
    fix: str = ""
