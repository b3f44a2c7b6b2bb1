"""What an operator can declare in the config file in place of registering it."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, SecretStr

from core.settings.types import BaseUrl, ClientId, ScopeName, ScopeNames, Section, Words


class DeclaredScope(Section):
    name: ScopeName
    """What apps ask for."""
    description: Annotated[
        dict[str, str],
        BeforeValidator(lambda text: {"en": text} if isinstance(text, str) else text),
    ] = {}
    """What the consent page says: one English text, or a table of texts by language."""
    parent: ScopeName | None = None
    """A scope that covers this one."""
    admin_only: bool = False
    """Whether only an admin can grant it."""


class DeclaredApi(Section):
    id: ClientId
    """The ID that the API introspects with."""
    name: str = Field(min_length=1, max_length=100)
    """Shown on the consent page."""
    resource: BaseUrl = Field(min_length=1)
    """The URL that apps name in `resource`, which is the audience of its tokens."""
    secret: SecretStr | None = Field(None, min_length=20)
    """The secret that it introspects with, if it does. At least 20 characters."""
    scopes: ScopeNames = []
    """Its scopes. Those that are not declared join the catalogue with no description."""
    jwt: bool = False
    """Whether its access tokens are JWTs, which it can check offline."""
    service_clients: Words = []
    """The clients that may get a token for it with no user. Only an admin can take such an ID."""


class DeclaredClient(Section):
    id: ClientId
    """Its client ID."""
    name: str
    """Shown on the consent page."""
    description: str = ""
    """Shown on the consent page."""
    homepage_url: str = ""
    """Its website."""
    logo_url: str = ""
    """A square image, served over HTTPS."""
    privacy_url: str = ""
    """Its privacy policy."""
    terms_url: str = ""
    """Its terms of service."""
    secret: SecretStr | None = None
    """At least 20 characters. With a secret or keys, the client is confidential."""
    secret_env: str = ""
    """The environment variable that holds the secret, which keeps it out of git."""
    jwks: dict[str, Any] | None = None
    """Its public keys, for `private_key_jwt`."""
    jwks_uri: str = ""
    """Where its public keys are published, in place of `jwks`."""
    redirect_uris: list[str] = []
    """Matched exactly."""
    response_types: Words = ["code"]
    """`code`, `token` or both."""
    grant_types: Words = ["authorization_code", "refresh_token"]
    """The grants that it may use."""
    scopes: Words = ["openid", "profile", "email"]
    """The most that it may ask for."""
    allowed_groups: list[str] = []
    """If there are any, only their members can use it."""
    min_level: int = 0
    """The least level at the forum that its users need. 0 is no minimum."""
    min_posts: int = 0
    """The fewest posts at the forum that its users need. 0 is no minimum."""
    min_days: int = 0
    """How many days ago its users must have joined the forum. 0 is no minimum."""
    access_token_lifetime: int = 3600
    """In seconds."""
    refresh_token_lifetime: int = 30 * 24 * 3600
    """In seconds, from the last refresh."""
    refresh_grace: int = 0
    """For how many seconds, up to 60, a spent refresh token still works. Browser apps need 10."""
    require_pkce: bool = False
    """Whether it must use PKCE also when it authenticates."""
    require_par: bool = False
    """Whether it must push its authorization requests."""
    require_dpop: bool = False
    """Whether its tokens must be bound to a key."""
    id_token_algorithm: Literal["RS256", "ES256"] = "RS256"
    """How its ID tokens and logout tokens are signed."""
    post_logout_redirect_uris: list[str] = []
    """Where it may have people sent after signing out."""
    backchannel_logout_uri: str = ""
    """Where it is told that a sign-in has ended."""
