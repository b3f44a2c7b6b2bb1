"""Telling a forum who its visitor is."""

from core.i18n import _
from core.runtime import settings
from core.settings.discourse import DiscourseProviderSettings
from models import User
from services.errors import Forbidden, InvalidInput, NotFound
from services.permissions import has_admin_power
from services.site import images
from services.sources.discourse import messages


def forum() -> DiscourseProviderSettings:
    if not (settings.discourse and settings.discourse.provider):
        raise NotFound(_("There is nothing at this address."))
    return settings.discourse.provider


def check_request(sso: str, sig: str) -> str:
    """The nonce of a request that the forum signed."""
    fields = messages.read(forum().secret, sso, sig)
    # A reply has a nonce and a good signature too.
    if "external_id" in fields:
        raise messages.unreadable()
    if fields.get("return_sso_url", _return_url()) != _return_url():
        raise InvalidInput(
            sso=_(
                "This request leads back to another address than %(url)s, the forum that this"
                " site is set up for.",
                url=forum().url,
            )
        )
    return fields["nonce"]


def answer(nonce: str, user: User) -> str:
    """The address that signs this user in to the forum."""
    if not user.can_consent:
        raise Forbidden(_("A merchant account cannot sign in to the forum."))
    if not user.email:
        raise Forbidden(_("The forum needs an email address, and this account has none."))
    fields: dict[str, str | bool | None] = {
        "nonce": nonce,
        "external_id": user.sub,
        "username": user.username,
        "name": user.name,
        "email": user.email,
        # Without this, Discourse hands over whichever of its accounts has the same email.
        "require_activation": not user.email_verified,
        "avatar_url": images.url(user.avatar_id) if user.avatar_id else user.source_avatar_url,
        # The forum would read a name with a comma as two groups.
        "groups": ",".join(group for group in user.all_groups if "," not in group),
        "admin": has_admin_power(user) if forum().sync_admins else None,
    }
    return messages.write(_return_url(), forum().secret, fields)


def _return_url() -> str:
    return f"{forum().url}/session/sso_login"
