"""What an app learns about a user, by scope. Userinfo and ID tokens give the same."""

from collections.abc import Collection
from typing import Any

from core.runtime import settings
from models import User
from services import sources
from services.permissions import has_admin_power
from services.scopes import Catalogue, builtin
from services.site import images

PROFILE_SCOPES = ("profile", "profile:read", "read:accounts")
EMAIL_SCOPES = ("email", "profile:read")
NAMES = (
    *("sub", "name", "preferred_username", "nickname", "picture", "avatar_url", "is_site_admin"),
    *("email", "email_verified", "groups", "roles", "xmoj_bound", "xmoj_user_id", "xmoj_username"),
    *("profile", "forum_id", "forum_level", "forum_posts", "forum_credits", "forum_joined_at"),
    "forum_muted",
)
# The address of a QQ avatar holds the QQ number, and so the email.
QQ_AVATARS = "https://q1.qlogo.cn/"


def allows(held: Collection[str], *any_of: str) -> bool:
    catalogue = Catalogue()
    return any(catalogue.covers(held, scope) for scope in any_of)


def about(user: User, scopes: list[str]) -> dict[str, Any]:
    claims: dict[str, Any] = {"sub": user.sub}
    if allows(scopes, *PROFILE_SCOPES):
        claims["name"] = user.name
        # Forums make their own account's name from `nickname`, so it is the unique one too.
        claims |= dict.fromkeys(("preferred_username", "nickname"), user.username)
        claims |= dict.fromkeys(("picture", "avatar_url"), avatar_url(user, scopes))
        if user.source_profile_url:
            claims["profile"] = user.source_profile_url
        claims["is_site_admin"] = has_admin_power(user)
    if allows(scopes, *EMAIL_SCOPES) and user.email:
        claims |= {"email": user.email, "email_verified": user.email_verified}
    if allows(scopes, "groups"):
        claims |= dict.fromkeys(("groups", "roles"), user.all_groups)
    if allows(scopes, "xmoj_profile"):
        claims["xmoj_bound"] = user.xmoj_username is not None
        if user.xmoj_username:
            # HUSTOJ's `user_id` is the name that a person signs in with.
            claims |= dict.fromkeys(("xmoj_user_id", "xmoj_username"), user.xmoj_username)
    if builtin.FORUM in scopes and user.source_id and Catalogue().gives_standing():
        claims["forum_id"] = sources.member_id(user)
        claims |= {f"forum_{figure}": value for figure, value in (user.standing or {}).items()}
    return claims


def avatar_url(user: User, scopes: Collection[str] = ()) -> str:
    if user.avatar_id:
        return images.url(user.avatar_id)
    url = user.source_avatar_url
    if url and (not url.startswith(QQ_AVATARS) or allows(scopes, *EMAIL_SCOPES)):
        return url
    return f"{settings.issuer}/static/avatar.png"
