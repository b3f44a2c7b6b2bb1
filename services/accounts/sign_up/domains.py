"""The email domains that may sign up. `*.example.edu` stands for every subdomain."""

import re
import unicodedata

from email_validator import EmailNotValidError

from core.i18n import _
from core.text import visible
from core.text.emails import parse_email
from services.errors import InvalidInput

MAX_DOMAINS = 100
MAX_LIST_LENGTH = 10_000
WILDCARD = "*."
# NFKC has by then turned the full-width comma and semicolon into these.
_SEPARATORS = re.compile(r"[\s,;、|]+")
# Some mail servers pass `me%elsewhere@` and `elsewhere!me@` on to another domain.
_ROUTING = re.compile("[%!]")


def read(text: str) -> list[str]:
    """A list as people paste it."""
    too_many = InvalidInput(email_domains=_("Enter at most %(limit)d domains.", limit=MAX_DOMAINS))
    if len(text) > MAX_LIST_LENGTH:
        raise too_many
    entries = filter(None, _SEPARATORS.split(unicodedata.normalize("NFKC", visible(text))))
    domains = list(dict.fromkeys(map(_tidied, entries)))
    if len(domains) > MAX_DOMAINS:
        raise too_many
    return domains


def covers(domains: list[str], email: str) -> bool:
    """By where its mail goes, which `email_key` does not tell: `straße` is not `strasse`."""
    address = parse_email(email)
    if _ROUTING.search(address.local_part):
        return False
    return any(
        address.domain.endswith(domain[1:])
        if domain.startswith(WILDCARD)
        else address.domain == domain
        for domain in domains
    )


def describe(domains: list[str]) -> str:
    """For a member, who need not know what a wildcard is."""
    *others, last = (each[1:] if each.startswith(WILDCARD) else f"@{each}" for each in domains)
    endings = _("%(others)s or %(last)s", others=", ".join(others), last=last) if others else last
    return _("This site takes only addresses that end in %(endings)s.", endings=endings)


def _tidied(entry: str) -> str:
    """Spelled as `parse_email` spells an address's domain: in lower case and in Unicode."""
    bare = entry.replace("。", ".").removeprefix("*@").removeprefix("@").removesuffix(".")
    wildcard = WILDCARD if bare.startswith((WILDCARD, ".")) else ""
    name = bare.partition(".")[2] if wildcard else bare
    try:
        domain = parse_email(f"name@{name}").domain
    except EmailNotValidError:
        domain = ""
    if not domain or "." not in wildcard + domain:
        raise InvalidInput(
            email_domains=_(
                "“%(entry)s” is not a domain. Enter only what follows the @, such as example.edu.",
                entry=entry[:60],
            )
        )
    return wildcard + domain
