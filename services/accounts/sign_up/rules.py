"""What an admin asks of those who sign up."""

from collections.abc import Iterator
from dataclasses import replace

from core.i18n import _
from models import AccountType, User
from services import accounts, mail, site
from services.accounts import challenge
from services.accounts.sign_up import domains
from services.check_result import CheckResult, fail
from services.errors import Conflict
from services.permissions import require_admin


def update(
    actor: User, *, verified_email: bool, email_domains: str, by_invitation: bool, bot_check: bool
) -> None:
    require_admin(actor)
    old = site.current()
    new = replace(
        old,
        verified_email=verified_email,
        email_domains=domains.read(email_domains),
        by_invitation=by_invitation,
        challenge=bot_check,
    )
    # A rule that is on already does not keep the others from being changed.
    if new.needs_verified_email and not (old.needs_verified_email or mail.is_on()):
        raise Conflict(_("Set up mail first: the address is verified with a code."))
    if new.challenge and not (old.challenge or challenge.is_possible()):
        raise Conflict(_("Browsers can do this check only on a site that uses HTTPS."))
    site.update(actor, new)


def account_types() -> list[AccountType]:
    """Those that a visitor may create."""
    return {
        "everyone": [AccountType.USER, AccountType.MERCHANT],
        "users": [AccountType.USER],
        "nobody": [],
    }[site.current().sign_up]


def lacks_mail() -> bool:
    """Mail was removed after an admin had asked for verified addresses."""
    asked = site.current()
    return asked.sign_up != "nobody" and asked.needs_verified_email and not mail.is_on()


def email_problem(email: str) -> str | None:
    allowed = site.current().email_domains
    if problem := accounts.email_problem(email):
        return problem
    if allowed and not domains.covers(allowed, email):
        return domains.describe(allowed)
    return None


def check() -> Iterator[CheckResult]:
    """For the doctor: rules that were saved, and have since lost what they need."""
    if lacks_mail():
        yield fail(
            "Sign-up needs a verified email, and mail is off, so the form and the API refuse it.",
            "Set up mail at /admin/mail, or turn the rules for email off at /admin/sign-up.",
        )
    if site.current().challenge and not challenge.is_possible():
        yield fail(
            "The check against bots is on, and browsers cannot do it on plain HTTP.",
            "Serve the site over HTTPS, or turn the check off at /admin/sign-up.",
        )
