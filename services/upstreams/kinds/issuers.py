"""What an OpenID Connect issuer publishes: its endpoints and its keys. Copies are kept in Redis."""

import re
from dataclasses import dataclass

from core.i18n import _
from core.settings.upstreams import Upstream
from core.storage.records import Records
from core.text import is_web_url
from services.apps import client_keys
from services.upstreams.kinds import calls
from services.upstreams.kinds.faults import Garbled, Misconfigured

KEPT_SECONDS = 3600
MAX_KEYS = 30
MAX_URL_LENGTH = 1000
GOOGLE = "https://accounts.google.com"
# Microsoft's `common` and `organizations` have this in their issuer, for each tenant's ID.
TENANT = "{tenantid}"


@dataclass(frozen=True, kw_only=True)
class Issuer:
    name: str
    authorization_endpoint: str
    token_endpoint: str
    jwks_uri: str
    userinfo_endpoint: str
    takes_basic: bool
    # Every callback has `iss` (RFC 9207).
    names_itself: bool

    @property
    def is_google(self) -> bool:
        return self.name == GOOGLE

    def is_called(self, name: str) -> bool:
        return _matches(self.name, name) or (self.is_google and f"https://{name}" == GOOGLE)


_issuers = Records(Issuer, prefix="issuer", lifetime=KEPT_SECONDS)
_keys = Records(list[dict[str, str]], prefix="issuer-keys", lifetime=KEPT_SECONDS)


def is_microsoft(name: str) -> bool:
    hosts = r"https://(login(\.partner)?\.microsoftonline\.(com|cn|us)|sts\.windows\.net)/"
    return TENANT in name or bool(re.match(hosts, name))


def of(upstream: Upstream) -> Issuer:
    return _issuers.find(upstream.issuer) or discover(upstream)


def discover(upstream: Upstream) -> Issuer:
    url = f"{upstream.issuer.rstrip('/')}/.well-known/openid-configuration"
    document = calls.object_in(calls.send(upstream, url), "discovery")

    def endpoint(name: str) -> str:
        value = document.get(name)
        # HTTPS is never given up on the way.
        if not (_is_url(value) and str(value).startswith(("https:", upstream.issuer[:5]))):
            raise Garbled(f"no usable {name} in discovery")
        return str(value)

    methods = document.get("token_endpoint_auth_methods_supported")
    methods = methods if isinstance(methods, list) else []
    issuer = Issuer(
        name=_name(upstream, document.get("issuer")),
        authorization_endpoint=endpoint("authorization_endpoint"),
        token_endpoint=endpoint("token_endpoint"),
        jwks_uri=endpoint("jwks_uri"),
        userinfo_endpoint=endpoint("userinfo_endpoint")
        if document.get("userinfo_endpoint")
        else "",
        takes_basic="client_secret_basic" in methods or "client_secret_post" not in methods,
        names_itself=document.get("authorization_response_iss_parameter_supported") is True,
    )
    _issuers.put(upstream.issuer, issuer)
    return issuer


def kept_keys(issuer: Issuer) -> list[dict[str, str]]:
    return _keys.find(issuer.jwks_uri) or []


def fetch_keys(upstream: Upstream, issuer: Issuer) -> list[dict[str, str]]:
    listed = calls.object_in(calls.send(upstream, issuer.jwks_uri), "the keys").get("keys")
    candidates = listed[:MAX_KEYS] if isinstance(listed, list) else []
    if not (keys := list(filter(None, map(client_keys.tidy, candidates)))):
        detail = _(
            "The provider publishes no usable key. Have it sign ID tokens with RSA of at least"
            " 2,048 bits, EC or Ed25519."
        )
        raise Misconfigured("no usable key", detail)
    _keys.put(issuer.jwks_uri, keys)
    return keys


def _name(upstream: Upstream, name: object) -> str:
    if not (isinstance(name, str) and _is_url(name)):
        raise Garbled("no usable issuer in discovery")
    if not _matches(name, upstream.issuer):
        detail = _("The provider calls itself %(issuer)s. Enter exactly that.", issuer=name)
        raise Misconfigured("discovery names another issuer", detail, "issuer")
    return name


def _matches(published: str, name: str) -> bool:
    """Letter by letter, a final slash included."""
    return bool(re.fullmatch(r"[\w.-]+".join(map(re.escape, published.split(TENANT, 1))), name))


def _is_url(value: object) -> bool:
    return isinstance(value, str) and len(value) <= MAX_URL_LENGTH and is_web_url(value)
