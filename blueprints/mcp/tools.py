"""The tools. Each reads the caller's own data, and can show only the fields that it names here."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from blueprints.mcp.access import Caller
from oauth.tokens import claims
from services import apps
from services.paging import MAX_PAGE_SIZE, MAX_SEARCH_LENGTH, PAGE_SIZE, Page
from services.scopes import Catalogue
from services.tokens import grants

MAX_PAGE = 1_000_000


class Arguments(BaseModel):
    model_config = ConfigDict(extra="forbid")


class Search(Arguments):
    search: str = Field("", max_length=MAX_SEARCH_LENGTH, description="Part of an app's name")
    page: int = Field(1, ge=1, le=MAX_PAGE)
    page_size: int = Field(PAGE_SIZE, ge=1, le=MAX_PAGE_SIZE)


class Account(BaseModel):
    sub: str = Field(description="The account's ID, which never changes")
    name: str
    picture: str
    profile: str | None = Field(None, description="The member's page at the forum")
    is_site_admin: bool
    email: str | None = None
    email_verified: bool | None = None
    groups: list[str] | None = None


class Listing(BaseModel):
    total: int
    page: int
    last_page: int


class AuthorizedApp(BaseModel):
    client_id: str
    name: str
    homepage_url: str
    self_registered: bool = Field(description="It registered itself, and nobody has checked it")
    scopes: list[str]
    resources: list[str]
    authorized_at: datetime
    last_used_at: datetime


class AuthorizedApps(Listing):
    apps: list[AuthorizedApp]


class OwnApp(BaseModel):
    model_config = ConfigDict(from_attributes=True)

    client_id: str
    name: str
    description: str
    homepage_url: str
    confidential: bool
    redirect_uris: list[str]
    grant_types: list[str]
    scopes: list[str]
    is_active: bool
    created_at: datetime


class OwnApps(Listing):
    apps: list[OwnApp]


def whoami(caller: Caller, _arguments: Arguments) -> Account:
    return Account.model_validate(claims.about(caller.user, caller.scopes))


def list_authorized_apps(caller: Caller, query: Search) -> AuthorizedApps:
    page = grants.list_own(caller.user, query.search, query.page, query.page_size)
    catalogue = Catalogue()
    found = [
        AuthorizedApp(
            client_id=grant.client.client_id,
            name=grant.client.name,
            homepage_url=grant.client.homepage_url,
            self_registered=not grant.client.is_vouched_for,
            scopes=grants.scopes_in_force(grant.client, caller.user, grant.scopes, catalogue),
            resources=[url for url in grant.resources if url],
            authorized_at=grant.created_at,
            last_used_at=grant.last_used_at,
        )
        for grant in page.items
    ]
    return AuthorizedApps(apps=found, **_position(page))


def list_own_apps(caller: Caller, query: Search) -> OwnApps:
    page = apps.list_own(caller.user, query.search, query.page, query.page_size)
    return OwnApps(apps=[OwnApp.model_validate(app) for app in page.items], **_position(page))


def _position(page: Page[Any]) -> dict[str, int]:
    return {"total": page.total, "page": page.number, "last_page": page.last}


@dataclass(frozen=True, kw_only=True)
class Tool:
    title: str
    description: str
    scope: str
    arguments: type[Arguments]
    output: type[BaseModel]
    run: Callable[[Caller, Any], BaseModel]


TOOLS = {
    "whoami": Tool(
        title="Who am I",
        description="The user's account, with email and groups if the user has allowed those.",
        scope="profile",
        arguments=Arguments,
        output=Account,
        run=whoami,
    ),
    "list_authorized_apps": Tool(
        title="Apps I have authorized",
        description="The apps that the user has authorized, the most recently used first.",
        scope="authorizations:read",
        arguments=Search,
        output=AuthorizedApps,
        run=list_authorized_apps,
    ),
    "list_own_apps": Tool(
        title="Apps I own",
        description="The apps of the user's organizations, newest first, without their secrets.",
        scope="apps:read",
        arguments=Search,
        output=OwnApps,
        run=list_own_apps,
    ),
}
