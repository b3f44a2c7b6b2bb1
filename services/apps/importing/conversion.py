"""A row of `clients` as an app's settings here, with what the operator should know of it."""

from contextlib import suppress
from dataclasses import dataclass, field

from core.runtime import settings
from core.text import is_storable
from services.apps import client_secrets, redirect_uris
from services.apps.app_details import (
    DAY,
    MAX_DESCRIPTION_LENGTH,
    MAX_NAME_LENGTH,
    RESPONSE_TYPES,
    AppDetails,
)
from services.apps.importing.files import Row
from services.apps.importing.members import Skipped
from services.sources.details import line
from services.validation import link_problem

# What the consent page says of each. `clientdb` has no use here: the console manages apps.
SCOPES = {
    "bbs": {
        "en": "Do all that you can do on the BBS: read and post, and use your mail",
        "zh": "以你的身份使用 BBS 的全部功能，包括阅读、发文和收发信件",
    },
    "auth": {
        "en": "Confirm that you are a member of the BBS, and see your profile there",
        "zh": "确认你是 BBS 的会员，并查看你在站上的资料",
    },
}
# pybbs lets an app tick others too, and never issues a token for them.
GRANT_TYPES = ("authorization_code", "refresh_token")
# Apps have pybbs' figure written into them, and most never refresh.
ACCESS_TOKEN_LIFETIME = 30 * DAY
# The longest that an app can have. pybbs' never expire.
REFRESH_TOKEN_LIFETIME = 365 * DAY


@dataclass(frozen=True)
class Converted:
    details: AppDetails
    secret: str = field(repr=False)
    notes: list[str]


def convert(row: Row) -> Converted:
    notes: list[str] = []
    secret, uris = _secret(row), _redirect_uris(row, notes)
    description = _words(row, "description", MAX_DESCRIPTION_LENGTH)
    details = AppDetails(
        name=_words(row, "name", MAX_NAME_LENGTH) or row.text("id"),
        # pybbs fills a blank one with the ID.
        description="" if description == row.text("id") else description,
        homepage_url=_link(row, "website", notes),
        logo_url=_link(row, "logo", notes),
        confidential=bool(secret) and row.text("type") == "confidential",
        redirect_uris=uris,
        response_types=[name for name in row.items("response_type") if name in RESPONSE_TYPES],
        grant_types=[name for name in row.items("grant_type") if name in GRANT_TYPES],
        scopes=_scopes(row, notes),
        access_token_lifetime=ACCESS_TOKEN_LIFETIME,
        refresh_token_lifetime=REFRESH_TOKEN_LIFETIME,
    )
    if not details.signs_users_in:
        raise Skipped("Its response and grant types let nobody sign in, at pybbs either.")
    if not uris:
        raise Skipped(" ".join(["It has no redirect URI that can be used.", *notes]))

    if secret and len(secret) < client_secrets.MIN_LENGTH:
        notes.append("Its secret is short. It works, but its owner should rotate it.")
    if not secret and "code" in details.response_types:
        notes.append("It has no secret, so it gets no code until it sends a secret or uses PKCE.")
    if "token" in details.response_types and uris == ["displaycode"]:
        notes.append("response_type=token does not work with displaycode.")
    return Converted(details, secret, notes)


def _secret(row: Row) -> str:
    with suppress(UnicodeDecodeError):
        stored = row.cells["secret"]
        secret = stored.decode() if isinstance(stored, bytes) else row.text("secret")
        if is_storable(secret) and len(secret) <= client_secrets.MAX_LENGTH:
            return secret
    raise Skipped(f"Its secret is not UTF-8 text of up to {client_secrets.MAX_LENGTH} characters.")


def _words(row: Row, column: str, limit: int) -> str:
    return line(" ".join(row.text(column).split()), limit)


def _link(row: Row, column: str, notes: list[str]) -> str:
    url = row.text(column).strip()
    if link_problem(url):
        notes.append(f"Its {column} is left out, since it is not a full web address.")
        return ""
    return url


def _scopes(row: Row, notes: list[str]) -> list[str]:
    kept = [name for name in row.scopes if name in SCOPES]
    if not kept:
        raise Skipped("It has neither the scope bbs nor auth.")
    if kept != row.scopes:
        notes.append("It keeps only the scopes bbs and auth. A request for another is refused.")
    return [*kept, "profile"]


def _redirect_uris(row: Row, notes: list[str]) -> list[str]:
    """They are named by their place, since one may hold a secret."""
    kept: dict[str, None] = {}
    for place, stored in enumerate(row.items("redirect_uri"), 1):
        # One with no scheme is given none: `callback.py` would become a stranger's host.
        uri = redirect_uris.respelled(stored)
        may_be_plain = settings.allow_http_redirects or redirect_uris.is_loopback(uri)
        if is_upgraded := uri.startswith("http://") and not may_be_plain:
            uri = uri.replace("http", "https", 1)
        if problem := redirect_uris.problem_of(uri):
            notes.append(f"Redirect URI {place} is left out. {problem}")
        elif len(kept) == redirect_uris.MAX_REDIRECT_URIS:
            notes.append(f"Redirect URIs from {place} on are left out: there are too many.")
            break
        else:
            kept[uri] = None
            if is_upgraded:
                notes.append(
                    f"Redirect URI {place} becomes https://. If {redirect_uris.destination(uri)}"
                    " has no HTTPS, set allow_http_redirects before you import."
                )
    return list(kept)
