"""Accounts that visitors create: on the form, through the JSON API or through a provider.

Every way ends in `_admit`, so the same rules hold for each.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

from core import passwords
from core.i18n import _
from core.runtime import caller_network
from core.text.emails import email_key
from models import AccountType, User
from services import accounts, site, sources
from services.accounts import challenge
from services.accounts.sign_up import email_codes, invitations, rules
from services.accounts.sign_up.applicant import Applicant
from services.errors import Conflict, Forbidden, InvalidInput, NotInvited
from services.limits.throttle import Limit
from services.validation import raise_problems

SIGN_UPS_BY_ADDRESS = Limit("sign-up", 50, minutes=10)
SIGN_UPS_BY_EMAIL_AND_ADDRESS = Limit("sign-up-email", 10, minutes=10)

# Binds an identity to the new account, in the transaction that stores it.
Attach = Callable[[User], None]


@dataclass
class CodeSent(Exception):
    """There is no account until `confirm` is given this handle and the mailed code."""

    handle: str


def is_open(invitation: str = "") -> bool:
    """To someone who has this invitation, or none."""
    try:
        require_open(invitation)
    except (Forbidden, NotInvited):
        return False
    return True


def require_open(invitation: str = "") -> None:
    _require_open(AccountType.USER, invitations.hash_of(invitation))


def require_mail() -> None:
    if rules.lacks_mail():
        raise Forbidden(
            _("Sign-up is paused: this site cannot send the mail that verifies your address.")
        )


def with_password(
    username: str,
    email: str,
    password: str,
    account_type: AccountType,
    *,
    invitation: str = "",
    answer: str = "",
    language: str | None = None,
) -> User:
    """`answer` is the challenge's. Raises `CodeSent`."""
    applicant = Applicant(
        username=accounts.tidy(username),
        email=accounts.tidy(email),
        account_type=account_type,
        invitation_hash=invitations.hash_of(invitation),
        language=language,
    )
    _let_try(applicant, answer)
    _check(applicant, password=accounts.password_problem(password))
    return _admit(replace(applicant, password_hash=passwords.hash_password(password)))


def through_provider(
    username: str,
    email: str | None,
    *,
    email_verified: bool,
    attach: Attach,
    identity: str,
    vouched_until: datetime,
    invitation: str = "",
    answer: str = "",
) -> User:
    """An account with no password. Raises `CodeSent`, and then keeps `identity` for the caller.

    An `email` that is not verified must be one that the person has seen and sent.
    """
    applicant = Applicant(
        username=accounts.tidy(username),
        email=accounts.tidy(email or ""),
        email_verified=email_verified,
        identity=identity,
        vouched_until=vouched_until,
        invitation_hash=invitations.hash_of(invitation),
    )
    _let_try(applicant, answer)
    if must_ask_for_email(applicant.email, email_verified=email_verified):
        taken = _(
            "That name or email is not available. Choose another, or press “Sign in and bind” if"
            " it is yours."
        )
    else:
        taken = _("That name is taken. Choose another, or press “Sign in and bind” if it is yours.")
        is_mistyped = email and not email_verified and rules.email_problem(email)
        if not (is_mistyped or _can_have(applicant.email)):
            applicant = replace(applicant, email=None, email_verified=False)
    _check(applicant, taken)
    return _admit(applicant, attach)


def must_ask_for_email(email: str | None, *, email_verified: bool) -> bool:
    """Whether the rules want more than this address, which a provider gave."""
    return site.current().needs_verified_email and not (email_verified and _can_have(email))


def send_code_again(handle: str, email: str | None = None) -> email_codes.Waiting:
    """Another `email` corrects the address, and ends the old one's code."""
    waiting = email_codes.get(handle)
    email = waiting.email if email is None else accounts.tidy(email)
    _require_open(waiting.applicant.account_type, waiting.applicant.invitation_hash)
    require_mail()
    if email != waiting.email and not waiting.may_change_email:
        raise Conflict(_("It is too late to change the address. Cancel, and start again."))
    _count_try(email)
    raise_problems(email=rules.email_problem(email))
    if not _can_have(email):
        raise InvalidInput(email=_("That email is not available."))
    return email_codes.send_again(handle, email)


def confirm(
    handle: str,
    code: str,
    *,
    username: str = "",
    invitation: str = "",
    attach: Attach | None = None,
) -> User:
    """`username` and `invitation` replace ones that were taken or spent in the meantime."""
    applicant = email_codes.check(handle, code)
    if applicant.password_hash is None and attach is None:
        raise Forbidden(_("Finish this sign-up in the browser where it began."))
    applicant = replace(
        applicant,
        username=accounts.tidy(username) or applicant.username,
        invitation_hash=invitations.hash_of(invitation) or applicant.invitation_hash,
    )
    # The rules may have changed while it waited.
    _require_open(applicant.account_type, applicant.invitation_hash)
    _check(applicant)
    user = _admit(applicant, attach)
    email_codes.end(handle)
    return user


def _require_open(account_type: AccountType, invitation_hash: str | None) -> None:
    if account_type not in rules.account_types():
        raise Forbidden(_("Sign-up is closed for this kind of account."))
    if site.current().by_invitation:
        invitations.require(invitation_hash)


def _let_try(applicant: Applicant, answer: str) -> None:
    """What comes before any reply that could tell whether a name or an address is taken."""
    _require_open(applicant.account_type, applicant.invitation_hash)
    if not applicant.email_verified:
        require_mail()
    challenge.require(answer)
    _count_try(applicant.email or applicant.username)


def _count_try(email: str) -> None:
    # First, or made-up emails would make counters without end.
    SIGN_UPS_BY_ADDRESS.on(caller_network()).check()
    SIGN_UPS_BY_EMAIL_AND_ADDRESS.spend(email_key(email), caller_network())
    SIGN_UPS_BY_ADDRESS.spend(caller_network())


def _check(applicant: Applicant, if_taken: str = "", /, **problems: str | None) -> None:
    name, email = applicant.username, applicant.email
    raise_problems(
        username=accounts.site_name_problem(name) or accounts.name_problem(name),
        email=None if email is None else rules.email_problem(email),
        **problems,
    )
    has_name = (source.has_name(name) for source in sources.turned_on())
    if accounts.is_anyones_name(name) or any(has_name) or (email and not _can_have(email)):
        raise InvalidInput(username=if_taken) if if_taken else accounts.not_available()


def _can_have(email: str | None) -> bool:
    if not email or rules.email_problem(email):
        return False
    return not (accounts.is_anyones_name(email) or accounts.is_email_taken(email))


def _admit(applicant: Applicant, attach: Attach | None = None) -> User:
    asked = site.current()
    if asked.needs_verified_email and not applicant.email_verified:
        raise CodeSent(email_codes.begin(applicant))
    user = accounts.new_user(applicant.username, applicant.email, applicant.account_type)
    user.password_hash, user.email_verified = applicant.password_hash, applicant.email_verified
    if asked.by_invitation:
        invitation = invitations.spend(applicant.invitation_hash)
        return accounts.store(user, attach, invitation=invitation.id)
    return accounts.store(user, attach)
