"""An authorization request that has passed its checks."""

from dataclasses import dataclass, field
from datetime import datetime

from core import clock
from services.apps.redirect_uris import OUT_OF_BAND

PENDING_LIFETIME = 30 * 60


@dataclass(kw_only=True)
class AuthorizationRequest:
    client_id: str
    client_epoch: int
    redirect_uri: str
    began_at: datetime = field(default_factory=clock.now)
    state: str | None = None
    response_type: str = "code"
    response_mode: str = "query"
    scopes: list[str] = field(default_factory=list)
    resources: list[str] = field(default_factory=list)
    code_challenge: str | None = None
    nonce: str | None = None
    prompt: list[str] = field(default_factory=list)
    max_age: int | None = None
    # The account that `id_token_hint` names.
    expected_sub: str | None = None
    login_hint: str | None = None
    languages: list[str] = field(default_factory=list)
    popup: bool = False
    dpop_jkt: str | None = None
    # In the device flow, the code that the person types. There is then no redirect URI.
    user_code: str | None = None
    # A developer is trying their own app, which a merchant may also do.
    is_trial: bool = False

    @property
    def is_silent(self) -> bool:
        return "none" in self.prompt

    @property
    def is_out_of_band(self) -> bool:
        return self.redirect_uri in OUT_OF_BAND
