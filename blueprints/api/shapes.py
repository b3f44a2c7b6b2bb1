"""The bodies of the merchant and admin API, which also make its schema."""

from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, Field

from models import Client, User
from services import scopes as scope_service
from services.accounts.sign_up.email_codes import DIGITS
from services.paging import Page
from services.site import images


def _as_list(value: object) -> object:
    return scope_service.split(value) if isinstance(value, str) else value


ScopeList = Annotated[list[str], BeforeValidator(_as_list, json_schema_input_type=list[str] | str)]
Clearable = Annotated[
    str,
    BeforeValidator(lambda text: "" if text is None else text, json_schema_input_type=str | None),
]

# As a JSON number, a code has lost its leading zeros.
OneTimeCode = Annotated[
    str, BeforeValidator(lambda code: f"{code:06}" if type(code) is int else code)
]


class Error(BaseModel):
    error: str
    error_description: str
    fields: dict[str, str] | None = Field(None, description="Each invalid field's problem.")


class Login(BaseModel):
    email: str = Field(description="The account's email, or its name.")
    password: str
    otp: OneTimeCode | None = Field(
        None,
        description="An authenticator app's code or a recovery code, if the account has a second"
        " factor. Without it the error is `otp_required`; with a wrong one, `invalid_otp`.",
    )


class SignUp(BaseModel):
    email: str
    password: str
    account_type: Literal["user", "merchant"] = "user"
    username: str | None = Field(None, description="Generated if it is left out.")
    invitation: str | None = Field(
        None,
        description="An invitation's link, or its token, where sign-up is by invitation. Without"
        " one that works, the error is `invitation_required`.",
    )
    altcha: str | None = Field(
        None, description="The answer to /api/v1/auth/challenge, where the site sets one."
    )


class SignUpRules(BaseModel):
    account_types: list[str] = Field(description="`user` and `merchant`, or fewer.")
    verified_email: bool
    email_domains: list[str] = Field(description="Any, if it is empty. `*.` means subdomains.")
    invitation: bool
    challenge: bool


class Challenge(BaseModel):
    challenge: dict[str, Any] | None = Field(
        description="In ALTCHA's format. Null while it is off."
    )


class WaitingSignUp(BaseModel):
    """A code was mailed. There is no account until /api/v1/auth/register/confirm has it."""

    sign_up: str = Field(description="Names this sign-up. Keep it secret.")
    email: str
    expires_in: int


class SignUpCode(BaseModel):
    sign_up: str
    code: Annotated[
        str, BeforeValidator(lambda code: f"{code:0{DIGITS}}" if type(code) is int else code)
    ]
    username: str | None = Field(None, description="In place of one that was taken meanwhile.")


class SignUpResend(BaseModel):
    sign_up: str
    email: str | None = Field(None, description="Corrects the address.")


class Account(BaseModel):
    id: str = Field(description="The same as `sub` in userinfo.")
    email: str | None
    username: str
    account_type: Literal["user", "merchant", "admin"]

    @classmethod
    def of(cls, user: User) -> Self:
        return cls(
            id=user.sub,
            email=user.email,
            username=user.username,
            account_type=user.account_type.value,
        )


class Session(BaseModel):
    user: Account
    token: str = Field(description="The console token, to send as `Authorization: Bearer …`.")
    expires_in: int


class AppChange(BaseModel):
    """A field that is left out stays as it is."""

    name: str = ""
    description: Clearable = ""
    redirect_uris: list[str] = []
    scopes: ScopeList = []
    homepage_url: Clearable = ""
    logo_url: Clearable = ""

    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)


class NewApp(AppChange):
    """An app to register."""

    name: str
    redirect_uris: list[str]
    scopes: ScopeList = ["profile"]


class App(BaseModel):
    id: int = Field(description="What the admin routes know the app by.")
    client_id: str
    app_id: str = Field(description="The same as `client_id`.")
    name: str
    description: str
    redirect_uris: list[str]
    scopes: list[str]
    homepage_url: str | None
    logo_url: str | None
    confidential: bool
    disabled: bool
    created_at: datetime

    @classmethod
    def of(cls, client: Client, **extra: Any) -> Self:
        return cls(
            id=client.id,
            client_id=client.client_id,
            app_id=client.client_id,
            name=client.name,
            description=client.description,
            redirect_uris=client.redirect_uris,
            scopes=client.scopes,
            homepage_url=client.homepage_url or None,
            logo_url=images.url(client.logo_id) if client.logo_id else client.logo_url or None,
            confidential=client.confidential,
            disabled=not client.is_active,
            created_at=client.created_at,
            **extra,
        )


class RegisteredApp(App):
    app_secret: str = Field(description="Shown this once.")


class ListQuery(BaseModel):
    page: int = Field(1, ge=1, le=1_000_000)
    pageSize: int = Field(20, ge=1, description="At most 100 are returned.")
    search: str = Field("", description="Part of a name or a client ID.")


class AppList(BaseModel):
    items: list[App]
    total: int
    page: int
    pageSize: int

    @classmethod
    def of(cls, page: Page[Client]) -> Self:
        items = [App.of(client) for client in page.items]
        return cls(items=items, total=page.total, page=page.number, pageSize=page.size)


class ScopeDescription(BaseModel):
    scope: str
    description: str


class PublicApp(BaseModel):
    name: str
    description: str
    logo_url: str | None
    homepage_url: str | None
    redirect_uris: list[str]
    scopes: list[str]
    scope_descriptions: list[ScopeDescription]


class Consent(BaseModel):
    """Takes every other parameter of an authorization request as well."""

    client_id: str
    redirect_uri: str
    code_challenge: str | None = None
    code_challenge_method: Literal["S256"] | None = None
    scope: str | None = None
    state: str | None = None
    decision: Literal["allow", "deny"] = "allow"


class Redirect(BaseModel):
    redirectTo: str


class TokenRequest(BaseModel):
    """May also be sent as a form, and the client's credentials by HTTP Basic."""

    grant_type: Literal["authorization_code", "refresh_token", "client_credentials"]
    client_id: str | None = None
    client_secret: str | None = None
    code: str | None = None
    code_verifier: str | None = None
    redirect_uri: str | None = None
    refresh_token: str | None = None
    scope: str | None = None


class Tokens(BaseModel):
    access_token: str
    token_type: Literal["Bearer"]
    scope: str
    created_at: int
    expires_in: int | None = None
    refresh_token: str | None = None
    id_token: str | None = None


class UserInfo(BaseModel):
    """With further claims, by scope."""

    sub: str
    id: str
    scope: str
