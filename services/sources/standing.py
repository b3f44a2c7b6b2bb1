"""Whether an account may still sign in, for the ways in that check no password."""

from core.i18n import _
from models import User
from services.errors import Conflict
from services.sources.discourse import source
from services.sources.forums import members


def require_good_standing(user: User) -> None:
    """Call this once the person has proved who they are."""
    if not members.confirm_standing(user):
        raise members.why_barred(user) or Conflict(_("This account is disabled or banned."))


def require_askable(user: User) -> None:
    """Discourse speaks of a member only in a sign-in of its own, which a passkey cannot replace."""
    if user.source == source.SOURCE:
        raise Conflict(_("Sign in with the forum first. Your passkey is then the second step."))
