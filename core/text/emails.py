"""An international domain has two spellings, `bücher` and `xn--bcher-kva`, which are one domain."""

from contextlib import suppress

import email_validator

from core.text import comparison_key, is_storable, visible

PUNYCODE = "xn--"
MAX_LABEL_LENGTH = 63

# A community's mail often lives on a private network.
for _name in ("local", "localhost", "test"):
    email_validator.SPECIAL_USE_DOMAIN_NAMES.remove(_name)


def parse_email(address: str) -> email_validator.ValidatedEmail:
    """By its form alone. Raises `EmailNotValidError`."""
    return email_validator.validate_email(
        address, check_deliverability=False, globally_deliverable=False
    )


def email_key(address: str) -> str:
    """The form in which addresses are compared. For text with no `@`, its `comparison_key`."""
    mailbox, at, domain = comparison_key(address).rpartition("@")
    return f"{mailbox}@{domain_key(domain)}" if at else domain


def domain_key(domain: str) -> str:
    """In Unicode and folded, so that IDNA 2003's spelling and IDNA 2008's have the same key.

    Browsers follow the first in an email field, and send `straße` as `strasse`. The second writes
    `xn--strae-oqa`.
    """
    labels = comparison_key(domain).replace("。", ".").split(".")
    return comparison_key(visible(".".join(map(_decoded, labels))))


def spellings(address: str) -> list[str]:
    """The ways in which another program may have stored it, the given one first."""
    mailbox, _, domain = address.rpartition("@")
    labels = domain.replace("。", ".").split(".")
    decoded, folded = ".".join(_decoded(label.lower()) for label in labels), domain_key(domain)
    domains = decoded, _encoded(decoded), folded, _encoded(folded)
    others = (f"{mailbox}@{each}" for each in domains if each != domain.lower())
    return list(dict.fromkeys([address, *others])) if mailbox else [address]


def is_same_mailbox(first: str, second: str) -> bool:
    """Whether mail goes to the same place. Stricter than the key: `straße` is not `strasse`."""
    (mailbox, _, domain), (other, _, other_domain) = first.rpartition("@"), second.rpartition("@")
    return mailbox == other and _encoded(domain) == _encoded(other_domain)


def _decoded(label: str) -> str:
    if label.startswith(PUNYCODE) and len(label) <= MAX_LABEL_LENGTH:
        with suppress(UnicodeError):
            decoded = label.removeprefix(PUNYCODE).encode("ascii").decode("punycode")
            if is_storable(decoded) and not decoded.isascii():
                return decoded
    return label


def _encoded(domain: str) -> str:
    if not domain.isascii():
        with suppress(email_validator.EmailNotValidError):
            return parse_email(f"name@{domain}").ascii_domain
    return domain.lower()
