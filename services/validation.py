"""Field checks that several services share. Each returns the problem, or None."""

from core.i18n import _
from core.text import is_https_url, is_plain_line, is_web_url
from services.errors import InvalidInput

MAX_URL_LENGTH = 2000
MAX_GROUPS = 50
MAX_GROUP_LENGTH = 64


def raise_problems(**problems: str | None) -> None:
    """Report every field's problem at once, so that a form needs one round of fixes."""
    found = {field: problem for field, problem in problems.items() if problem}
    if found:
        raise InvalidInput(**found)


def line_problem(text: str, limit: int, *, required: bool = True) -> str | None:
    if required and not text.strip():
        return _("This field is required.")
    if len(text) > limit:
        return _("Use at most %(limit)d characters.", limit=limit)
    if not is_plain_line(text):
        return _("Remove the line breaks and control characters.")
    return None


def paragraph_problem(text: str, limit: int) -> str | None:
    one_line = text.replace("\r\n", " ").replace("\n", " ").replace("\t", " ")
    return line_problem(one_line, limit, required=False)


def link_problem(url: str) -> str | None:
    if url and not is_web_url(url):
        return _("Enter a full address that starts with https:// or http://.")
    return line_problem(url, MAX_URL_LENGTH, required=False)


def endpoint_problem(url: str) -> str | None:
    """For a URL that this server will call."""
    if url and not is_https_url(url):
        return _("Enter a full address that starts with https://, and has no fragment (#).")
    return line_problem(url, MAX_URL_LENGTH, required=False)


def groups_problem(groups: list[str]) -> str | None:
    if len(groups) > MAX_GROUPS:
        return _("Enter at most %(limit)d groups.", limit=MAX_GROUPS)
    return next(filter(None, (line_problem(name, MAX_GROUP_LENGTH) for name in groups)), None)


def range_problem(number: int | None, lowest: int, highest: int) -> str | None:
    if number is None or not lowest <= number <= highest:
        return _("Enter a number from %(lowest)d to %(highest)d.", lowest=lowest, highest=highest)
    return None
