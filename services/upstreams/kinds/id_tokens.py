"""Checking an issuer's ID token (OpenID Connect Core §3.1.3.7)."""

from contextlib import suppress
from typing import Any

from authlib.oidc.core import CodeIDToken
from joserfc import jwk, jws, jwt
from joserfc.errors import ClaimError, JoseError

from core import clock
from core.i18n import N_, _
from core.settings.upstreams import Upstream
from services.apps.client_keys import ALGORITHMS
from services.upstreams.kinds import issuers
from services.upstreams.kinds.faults import Fault, Garbled
from services.upstreams.kinds.issuers import TENANT, Issuer

# How far the issuer's clock may be from ours, in seconds.
LEEWAY = 120
_UNREADABLE = JoseError, ValueError, TypeError, AttributeError, KeyError, RecursionError


class _Registry(jws.JWSRegistry):
    # A header may hold a certificate.
    max_header_length = max_signature_length = 16 * 1024


_registry = _Registry(algorithms=ALGORITHMS, strict_check_header=False)


class OtherTenant(Fault):
    for_members = N_("This site does not take that organization's %(provider)s accounts.")


def verified(upstream: Upstream, issuer: Issuer, token: object, nonce: str) -> dict[str, Any]:
    """Its claims, with `iss` in the issuer's own spelling."""
    if not isinstance(token, str):
        raise Garbled("no ID token")
    # The issuer may have a new key, also under an old ID or none.
    signed = _signed(token, issuers.kept_keys(issuer)) or _signed(
        token, issuers.fetch_keys(upstream, issuer)
    )
    if signed is None:
        raise Garbled("an ID token that none of the issuer's keys has signed")
    tenant = str(signed.claims.get("tid", ""))
    name = issuer.name.replace(TENANT, tenant)
    spellings = [name, name.removeprefix("https://")] if issuer.is_google else [name]
    claims = CodeIDToken(
        signed.claims,
        signed.header,
        {"iss": {"values": spellings}, "aud": {"value": upstream.client_id}},
        {"nonce": nonce, "client_id": upstream.client_id},
    )
    try:
        claims.validate(clock.unix(clock.now()), LEEWAY)
    except _UNREADABLE as error:
        raise _unsound(error.claim if isinstance(error, ClaimError) else "claim") from None
    if TENANT in issuer.name and not issuer.is_called(name):
        raise _unsound("tid")
    if upstream.tenants and tenant.lower() not in map(str.lower, upstream.tenants):
        detail = _("The account's tenant is not among those that are allowed.")
        raise OtherTenant("a tenant that is not allowed", detail, "tenants")
    return {**claims, "iss": name}


def _signed(token: str, keys: list[dict[str, str]]) -> jwt.Token | None:
    for key in keys:
        with suppress(*_UNREADABLE):
            signed = jwt.decode(token, jwk.import_key(dict(key)), registry=_registry)
            return signed if isinstance(signed.claims, dict) else None
    return None


def _unsound(claim: str) -> Garbled:
    detail = _("The ID token's times do not fit. Check the clocks here and at the provider.")
    is_about_time = claim in ("exp", "iat", "nbf")
    return Garbled(f"an ID token with a wrong or missing {claim}", detail if is_about_time else "")
