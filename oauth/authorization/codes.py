"""Authorization codes, which live in Redis until they are spent or expire."""

from dataclasses import dataclass

from core.storage.records import Records
from services.tokens import Approval

LIFETIME = 600


@dataclass(frozen=True, kw_only=True)
class Code:
    grant_id: int
    redirect_uri: str
    scopes: list[str]
    resources: list[str]
    code_challenge: str | None
    dpop_jkt: str | None
    nonce: str | None
    approval: Approval


codes = Records(Code, prefix="pfc", lifetime=LIFETIME)
