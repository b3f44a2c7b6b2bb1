"""What pages and stored identities need to know of a provider."""

from sqlalchemy import ColumnElement

from core.settings.upstreams import Upstream
from models import Identity, IdentityKey
from services.upstreams import catalogue
from services.upstreams.kinds import KINDS


def title(upstream: Upstream) -> str:
    return KINDS[upstream.kind].title(upstream)


def title_of(upstream_id: str) -> str:
    """Also of one that is gone."""
    upstream = catalogue.everything().get(upstream_id)
    return title(upstream) if upstream else upstream_id


def origin(upstream: Upstream) -> str:
    """It changes when the ID is pointed at another provider."""
    return KINDS[upstream.kind].origin(upstream)


def in_force(upstream_id: str, at_origin: str) -> Upstream | None:
    """The provider, unless it has been turned off, removed or pointed elsewhere."""
    upstream = catalogue.current().get(upstream_id)
    return upstream if upstream and origin(upstream) == at_origin else None


def taking(identity: Identity) -> Upstream | None:
    """Its provider, if that still signs it in."""
    upstream = in_force(identity.upstream_id, identity.origin)
    if upstream and (realms := KINDS[upstream.kind].realms(upstream)):
        return upstream if any(key.realm in realms for key in identity.keys) else None
    return upstream


def identities_at(upstream: Upstream) -> ColumnElement[bool]:
    """Those that it signs in while it is on."""
    found = (Identity.upstream_id == upstream.id) & (Identity.origin == origin(upstream))
    if realms := KINDS[upstream.kind].realms(upstream):
        return found & Identity.keys.any(IdentityKey.realm.in_(realms))
    return found
