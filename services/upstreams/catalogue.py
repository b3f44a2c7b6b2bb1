"""The providers in force."""

from core.runtime import settings
from core.settings.upstreams import Upstream


def current() -> dict[str, Upstream]:
    """By ID, in the order of their buttons."""
    return {upstream.id: upstream for upstream in settings.upstreams}
