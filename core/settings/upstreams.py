"""`[[upstreams]]`: other providers that people sign in with."""

import os
import re
from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, SecretStr, ValidationError, model_validator
from pydantic_core import InitErrorDetails

from core.settings.types import BaseUrl, CaFile, Section, WebUrl, Words, written_as

UpstreamId = Annotated[
    str,
    written_as(
        "[A-Za-z0-9][A-Za-z0-9_-]{0,39}",
        "must be up to 40 letters, digits and _ -, and start with a letter or a digit",
    ),
]
Line = Annotated[
    str, written_as(r"[^\x00-\x1f\x7f-\x9f]{0,60}", "must be one line of up to 60 characters")
]
AppId = Annotated[
    str, written_as("[!-~]{0,200}", "must be up to 200 ASCII characters, with no space")
]
Proxy = Annotated[
    str,
    written_as(
        r"(http://([A-Za-z0-9_.-]+|\[[0-9A-Fa-f:]+\])(:[0-9]{1,5})?/?)?",
        "must be an HTTP proxy, such as http://127.0.0.1:3128, with no name or password in it",
    ),
]

# In the issuer that stands for all of Microsoft's tenants.
ANY_TENANT = re.compile("/(?:common|organizations)/")

_APP = {"client_id", "client_secret", "client_secret_env"}
# The settings that only some kinds take.
_TAKEN_BY = {
    "oidc": {*_APP, "issuer", "scopes", "tenants"},
    "github": {*_APP, "url", "api_url"},
    "gitee": {*_APP, "url"},
    "qq": {*_APP, "url", "unionid"},
    "wechat": {*_APP, "url", "mp_id", "mp_secret", "mp_secret_env"},
    "cas": {"url", "cas_version", "name_attribute", "email_attribute"},
}
_NEEDED_BY = {"oidc": ["issuer", "client_id"], "cas": ["url"], "wechat": []}


class Upstream(Section):
    # QQ's app IDs are numbers.
    model_config = ConfigDict(coerce_numbers_to_str=True)

    id: UpstreamId
    """Names it in its callback, `/login/with/<id>/callback`, and in what is stored. Keep it."""
    kind: Literal["oidc", "github", "gitee", "qq", "wechat", "cas"]
    """How it is spoken to."""
    name: Line = ""
    """What its button calls it, as in "Continue with …". By default, the kind's name, or an
    issuer's host."""
    client_id: AppId = ""
    """The ID that the provider gave this site. For WeChat, the website app's. CAS has none."""
    client_secret: SecretStr | None = None
    """The secret that goes with it."""
    client_secret_env: str = ""
    """The environment variable that holds that secret, which keeps it out of git."""
    issuer: WebUrl = Field("", max_length=200)
    """For `oidc`: the issuer, exactly as the provider spells it."""
    url: BaseUrl = Field("", max_length=200)
    """For `cas`: the address that `/login` is under. For `github`, `gitee`, `qq` and `wechat`: an
    address to use in place of the provider's own hosts."""
    group: Line = ""
    """A group for everyone who has signed in with it, so that an app can be for them alone."""
    group_days: int = Field(180, ge=0, le=3650)
    """How many days they stay in `group` after they last signed in with it. 0 is for good."""
    scopes: Words = []
    """For `oidc`: what to ask for besides `openid`. By default, `profile` and `email`."""
    tenants: Words = []
    """For `oidc` at Microsoft: the IDs of the tenants whose people may sign in. By default, all."""
    api_url: BaseUrl = ""
    """For `github`: where the API is, if not at `url`. GitHub Enterprise Server has it under
    `/api/v3`."""
    unionid: bool = False
    """For `qq`: also knows people by their UnionID. QQ must have granted that to the app."""
    mp_id: AppId = ""
    """For `wechat`: the AppID of the service account, which signs people in inside WeChat."""
    mp_secret: SecretStr | None = None
    """The service account's AppSecret."""
    mp_secret_env: str = ""
    """The environment variable that holds that secret."""
    cas_version: int | None = Field(None, ge=2, le=3)
    """For `cas`: 2 or 3. By default 3, or 2 if the server does not speak 3."""
    name_attribute: Line = ""
    """For `cas`: the attribute with a person's name. By default, `displayName`, `cn` or `name`."""
    email_attribute: Line = ""
    """For `cas`: the attribute with their email address. By default, `mail` or `email`."""
    proxy: Proxy = ""
    """An HTTP proxy through which this server reaches the provider, as `http://host:port`."""
    proxy_credentials: SecretStr | None = None
    """`name:password`, if the proxy asks for them."""
    ca_file: CaFile | None = None
    """More certificate authorities to trust for this provider, as a PEM file."""

    def secret(self, name: str = "client_secret") -> str:
        """Read only when it is used, so that commands work in a shell that lacks the variable."""
        if variable := getattr(self, f"{name}_env"):
            return os.environ.get(variable, "").strip()
        given: SecretStr | None = getattr(self, name)
        return given.get_secret_value().strip() if given else ""

    @model_validator(mode="after")
    def _fit_the_kind(self) -> Self:
        # Raised whole, so that each problem keeps the name of its setting.
        problems = [
            InitErrorDetails(type="value_error", loc=(name,), input=None, ctx={"error": reason})
            for name, reason in self._problems()
        ]
        if problems:
            raise ValidationError.from_exception_data("Upstream", problems, hide_input=True)
        return self

    def _problems(self) -> Iterator[tuple[str, str]]:
        foreign = set().union(*_TAKEN_BY.values()) - _TAKEN_BY[self.kind]
        if given := [name for name in sorted(foreign) if getattr(self, name)]:
            for name in given:
                kinds = ", ".join(kind for kind, names in _TAKEN_BY.items() if name in names)
                yield name, f"is not for the kind {self.kind}, only for {kinds}"
            return
        for name in _NEEDED_BY.get(self.kind, ["client_id"]):
            if not getattr(self, name):
                yield name, f"is required for the kind {self.kind}"
        if self.kind == "wechat" and not (self.client_id or self.mp_id):
            yield "client_id", "is required, unless mp_id names a service account"
        yield from self._app_problems("client_id", "client_secret")
        yield from self._app_problems("mp_id", "mp_secret")
        yield from self._address_problems()

    def _address_problems(self) -> Iterator[tuple[str, str]]:
        if re.search(r"[?#]|/\.well-known/", self.issuer):
            yield "issuer", "must be the issuer itself, with no query and no /.well-known/…"
        if self.kind == "cas" and re.search("[^/]/(login|serviceValidate)$", self.url):
            yield "url", "must be the address that /login is under, without /login"
        if self.api_url and not self.url:
            yield "url", "is required with api_url"
        if self.proxy_credentials and not self.proxy:
            yield "proxy", "is required with proxy_credentials"
        if self.group and not self.tenants and ANY_TENANT.search(self.issuer):
            yield "tenants", "is required with group, or anyone at Microsoft would join the group"

    def _app_problems(self, app: str, secret: str) -> Iterator[tuple[str, str]]:
        written, variable = getattr(self, secret), getattr(self, f"{secret}_env")
        if written and variable:
            yield secret, f"give it or {secret}_env, not both"
        elif getattr(self, app) and not (written or variable):
            yield secret, f"is required with {app}"
        elif self.kind == "wechat" and (written or variable) and not getattr(self, app):
            yield app, f"is required with {secret}"
