"""From what an admin typed into a provider's form, to its settings."""

import re
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from core.i18n import N_, _
from core.settings.upstreams import Upstream
from services.upstreams.kinds import KINDS
from services.validation import line_problem, raise_problems

MAX_LENGTH = 1000
MAX_NAME_LENGTH = 60
COMMON = ("id", "name", "group", "group_days")
ADDRESSES = ("issuer", "url", "api_url", "proxy")
# Each secret with the setting that it belongs to, and then those that say where it is sent.
SECRETS = {
    "client_secret": ("client_id", *ADDRESSES),
    "mp_secret": ("mp_id", *ADDRESSES),
    "proxy_credentials": ("proxy",),
}

_NAMES = ("name", "group", "name_attribute", "email_attribute")
# An owner copies the address of the school's sign-in page.
_CAS_PAGE = re.compile(r"(?<!/)/(login|(p3/)?serviceValidate)/?([?#;].*)?$")
_APP_ID = N_("Copy it exactly. It has only ASCII letters, digits and symbols, and no space.")
_ADDRESS = N_("Enter an address that starts with https://, in ASCII, and with no ? or #.")
_PROBLEMS = {
    "id": N_("Use up to 40 letters, digits, _ and -, and start with a letter or a digit."),
    "client_id": _APP_ID,
    "mp_id": _APP_ID,
    "issuer": N_("Enter an address that starts with https://, without its /.well-known/… part."),
    "url": _ADDRESS,
    "api_url": _ADDRESS,
    "proxy": N_("Enter an HTTP proxy, such as http://127.0.0.1:3128."),
    "group_days": N_("Enter a number of days, up to 3650."),
    "cas_version": N_("Enter 2 or 3, or leave it empty."),
}


def fields_of(kind: str) -> list[str]:
    """All that a page may set. None of it names a file or a variable of the server's."""
    return [*COMMON, *(setting.name for setting in KINDS[kind].settings)]


def settings_from(kind: str, typed: Mapping[str, Any], saved: Upstream | None) -> Upstream:
    """A secret that is left empty stays as it was saved, if it still goes to the same place."""
    given = {name: typed[name] for name in fields_of(kind) if typed.get(name)}
    if kind == "cas" and "url" in given:
        given["url"] = _CAS_PAGE.sub("", given["url"])
    problems = {
        name: line_problem(value, MAX_NAME_LENGTH if name in _NAMES else MAX_LENGTH)
        for name, value in given.items()
        if isinstance(value, str)
    }
    for secret, (owner, *_addresses) in SECRETS.items():
        if not saved or secret in given or owner not in given or not getattr(saved, secret):
            continue
        # Or any admin could learn it, by naming a server of their own.
        if all(_is_same(name, given.get(name, ""), saved) for name in SECRETS[secret]):
            given[secret] = getattr(saved, secret)
        # A new proxy may want no password.
        elif owner != "proxy":
            problems[secret] = _("The ID or an address has changed, so enter this again.")
    try:
        upstream = Upstream.model_validate({"id": "", **given, "kind": kind})
    except ValidationError as error:
        for details in error.errors():
            name = str(details["loc"][0])
            problems[name] = problems.get(name) or _problem(kind, name, given)
    raise_problems(**problems)
    return upstream


def _is_same(name: str, typed: str, saved: Upstream) -> bool:
    return bool(typed.rstrip("/") == getattr(saved, name).rstrip("/"))


def _problem(kind: str, name: str, given: Mapping[str, Any]) -> str:
    value = given.get(name)
    if (kind, name) == ("wechat", "client_id") and not (value or "client_secret" in given):
        return _("Enter the website app, or the service account below. Either is enough.")
    if name == "tenants" and not value:
        return _("Name your tenants, or anyone with a Microsoft account would join the group.")
    if not value:
        return _("This field is required.")
    return _(_PROBLEMS.get(name, N_("This cannot be used as it is written.")))
