"""Our data in Mastodon's shapes. Typed apps fail on a missing field, so empty ones are present."""

from typing import Any
from urllib.parse import urlsplit

from core import release
from core.i18n import LANGUAGES
from core.runtime import settings
from models import Client, User
from oauth.tokens import claims
from services import accounts, site
from services.accounts import sign_up
from services.sign_in import sign_ins

# The release whose sign-in we match: it brought PKCE, discovery and the `profile` scope.
MASTODON_RELEASE = "4.3.0"
VERSION = f"{MASTODON_RELEASE} (compatible; Paifang {release.VERSION})"
DESCRIPTION = "A sign-in service. It has no timelines."


def application(client: Client) -> dict[str, Any]:
    return {
        "id": str(client.id),
        "name": client.name,
        "website": client.homepage_url or None,
        "scopes": client.scopes,
        "redirect_uri": "\n".join(client.redirect_uris),
        "redirect_uris": client.redirect_uris,
    }


def own_account(user: User) -> dict[str, Any]:
    return {
        "id": user.sub,
        **dict.fromkeys(("username", "acct"), user.username),
        "display_name": user.name,
        **dict.fromkeys(("avatar", "avatar_static"), claims.avatar_url(user)),
        **dict.fromkeys(("header", "header_static"), _picture()),
        "url": user.source_profile_url or settings.issuer,
        "uri": settings.issuer,
        **dict.fromkeys(("locked", "bot", "group", "discoverable", "indexable"), False),
        **dict.fromkeys(("followers_count", "following_count", "statuses_count"), 0),
        "created_at": f"{user.created_at:%Y-%m-%d}T00:00:00.000Z",
        "last_status_at": None,
        "note": "",
        "emojis": [],
        "fields": [],
        "roles": [],
        "source": {
            "privacy": "private",
            "sensitive": False,
            "language": None,
            "note": "",
            "fields": [],
            "follow_requests_count": 0,
        },
    }


def instance_v1() -> dict[str, Any]:
    return {
        **_instance(),
        "uri": urlsplit(settings.issuer).netloc,
        "short_description": DESCRIPTION,
        "email": "",
        "urls": {"streaming_api": _streaming_url()},
        "stats": {"user_count": accounts.count(), "status_count": 0, "domain_count": 0},
        "thumbnail": _picture(),
        # Apps would offer a sign-up through Mastodon's API, which we do not have.
        "registrations": False,
        "approval_required": False,
        "invites_enabled": False,
        "contact_account": None,
    }


def instance_v2() -> dict[str, Any]:
    is_open = sign_up.is_open()
    return {
        **_instance(),
        "domain": urlsplit(settings.issuer).netloc,
        "source_url": "",
        "usage": {"users": {"active_month": sign_ins.count_people()}},
        "thumbnail": {"url": _picture()},
        "icon": [],
        "registrations": {
            "enabled": is_open,
            "approval_required": False,
            "message": None,
            "url": f"{settings.issuer}/signup" if is_open else None,
        },
        "api_versions": {"mastodon": 2},
        "contact": {"email": "", "account": None},
    }


def nodeinfo() -> dict[str, Any]:
    """From this an app learns which API a server speaks."""
    return {
        "version": "2.0",
        "software": {"name": "paifang", "version": release.VERSION},
        # The schema asks for at least one, but nothing federates from here.
        "protocols": [],
        "services": {"inbound": [], "outbound": []},
        "openRegistrations": sign_up.is_open(),
        "usage": {"users": {"total": accounts.count()}, "localPosts": 0},
        "metadata": {
            "nodeName": site.current().name,
            "nodeDescription": DESCRIPTION,
            # megalodon takes software that it does not know only with this.
            "upstream": {"name": "mastodon", "version": MASTODON_RELEASE},
        },
    }


def _instance() -> dict[str, Any]:
    return {
        "title": site.current().name,
        "version": VERSION,
        "description": DESCRIPTION,
        "languages": list(LANGUAGES),
        "rules": [],
        # Nothing can be posted here, so every allowance is nil.
        "configuration": {
            "urls": {"streaming": _streaming_url()},
            "accounts": _zero("max_featured_tags", "max_pinned_statuses"),
            "statuses": _zero(
                "max_characters", "max_media_attachments", "characters_reserved_per_url"
            ),
            "media_attachments": {
                "supported_mime_types": [],
                **_zero("image_size_limit", "image_matrix_limit", "video_size_limit"),
                **_zero("video_frame_rate_limit", "video_matrix_limit"),
            },
            "polls": _zero(
                "max_options", "max_characters_per_option", "min_expiration", "max_expiration"
            ),
            "translation": {"enabled": False},
        },
    }


def _zero(*names: str) -> dict[str, int]:
    return dict.fromkeys(names, 0)


def _streaming_url() -> str:
    """Nothing streams there, but Swift apps decode this as a URL, which cannot be empty."""
    return "ws" + settings.issuer.removeprefix("http")


def _picture() -> str:
    return f"{settings.issuer}/static/avatar.png"
