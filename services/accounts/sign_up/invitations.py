"""Links that let people sign up while sign-up is by invitation. Only their hashes are kept."""

import re
from datetime import timedelta

from sqlalchemy import select

from core import clock, crypto
from core.i18n import N_, _
from core.storage.database import db, lock_rows
from models import User
from models.sign_up import SignUpInvitation
from services import audit, paging
from services.errors import NotFound, NotInvited
from services.permissions import require_admin
from services.validation import line_problem, raise_problems, range_problem

MAX_NOTE_LENGTH = 100
MAX_USES = 10_000
MAX_DAYS = 365
# An expired link stays for so long, to tell the admins its uses and its holders why it is dead.
AFTERLIFE = timedelta(days=30)

_TOKEN = re.compile(r"pfj_[A-Za-z0-9_-]{43}")
_REFUSALS = {
    "withdrawn": N_("This invitation was withdrawn. Ask the site's admins for a new one."),
    "orphaned": N_("This invitation was withdrawn. Ask the site's admins for a new one."),
    "used up": N_("This invitation is used up. If it was you who used it, sign in."),
    "expired": N_("This invitation has expired. Ask the site's admins for a new one."),
}


def create(actor: User, note: str, max_uses: int | None, days: int | None) -> str:
    """Returns the link's token."""
    require_admin(actor)
    raise_problems(
        note=line_problem(note, MAX_NOTE_LENGTH, required=False),
        max_uses=range_problem(max_uses, 1, MAX_USES),
        days=range_problem(days, 1, MAX_DAYS),
    )
    token = crypto.new_token("pfj")
    invitation = SignUpInvitation(
        inviter=actor,
        token_hash=crypto.digest(token),
        note=note,
        max_uses=max_uses,
        expires_at=clock.now() + timedelta(days=days or 0),
    )
    db.session.add(invitation)
    db.session.flush()
    audit.record(
        "site.invitation_created", actor=actor, invitation=invitation.id, uses=max_uses, days=days
    )
    db.session.commit()
    return token


def list_all(actor: User, page: int) -> paging.Page[SignUpInvitation]:
    require_admin(actor)
    return paging.paginate(select(SignUpInvitation).order_by(SignUpInvitation.id.desc()), page)


def get(actor: User, invitation_id: int) -> SignUpInvitation:
    require_admin(actor)
    invitation = db.session.get(SignUpInvitation, invitation_id)
    if invitation is None:
        raise NotFound(_("There is no such invitation."))
    return invitation


def withdraw(actor: User, invitation: SignUpInvitation) -> None:
    require_admin(actor)
    if not invitation.withdrawn_at:
        invitation.withdrawn_at = clock.now()
        audit.record("site.invitation_withdrawn", actor=actor, invitation=invitation.id)
        db.session.commit()


def token_in(text: str) -> str:
    """People paste the whole link, and chat apps let the next words run into it."""
    found = _TOKEN.search(text)
    return found[0] if found else ""


def hash_of(text: str) -> str | None:
    return crypto.digest(token_in(text)) if text else None


def require(token_hash: str | None) -> SignUpInvitation:
    if token_hash is None:
        raise NotInvited(_("Sign-up here is by invitation. Ask the site's admins for a link."))
    by_hash = select(SignUpInvitation).filter_by(token_hash=token_hash)
    invitation = db.session.scalar(by_hash.execution_options(populate_existing=True))
    if invitation is None:
        raise NotInvited(_("This invitation is unknown here. Check that the link is copied whole."))
    if invitation.state != "open":
        raise NotInvited(_(_REFUSALS[invitation.state]))
    return invitation


def spend(token_hash: str | None) -> SignUpInvitation:
    """The caller commits, together with the account."""
    lock_rows(SignUpInvitation.uses, SignUpInvitation.token_hash == token_hash)
    invitation = require(token_hash)
    invitation.uses += 1
    return invitation
