"""Why a forum keeps a member out."""

from enum import StrEnum

from core.i18n import N_, _
from services.errors import Barred


class Bar(StrEnum):
    """The values are what a query's `banned` column holds."""

    BANNED = "banned"
    UNACTIVATED = "unactivated"
    # For a forum that does not record which of those two it is.
    INACTIVE = "inactive"
    FROZEN = "frozen"
    EXPIRED = "expired"
    EMAIL_BANNED = "email_banned"
    EMAIL_ONLY = "email_only"
    QQ_ONLY = "qq_only"


_REASONS = {
    Bar.BANNED: N_("This account is banned or suspended at the forum."),
    Bar.UNACTIVATED: N_(
        "This account is not activated or approved at the forum yet. Sign in there to see what is"
        " needed."
    ),
    Bar.INACTIVE: N_(
        "This account is not activated at the forum, or has been disabled there. The forum's admins"
        " can help."
    ),
    Bar.FROZEN: N_("This account is frozen at the forum. Sign in there to see how to unfreeze it."),
    Bar.EXPIRED: N_("This account has expired at the forum. The forum's admins can extend it."),
    Bar.EMAIL_BANNED: N_(
        "The forum has banned this account's email address. Sign in there and change it."
    ),
    Bar.EMAIL_ONLY: N_("The forum has this account sign in by email. Enter your email instead."),
    Bar.QQ_ONLY: N_("The forum has this account sign in with QQ, and not with a password."),
}


def refusal(bar: Bar, forum_url: str) -> Barred:
    return Barred(_(_REASONS[bar]), forum_url)
