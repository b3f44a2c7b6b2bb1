"""DiscourseConnect. Paifang is the `provider` for one forum, and another can be its `source`."""

from core.i18n import _
from core.runtime import settings
from core.settings.discourse import DiscourseSourceSettings
from services.errors import NotFound

SOURCE = "discourse"


def configured() -> DiscourseSourceSettings | None:
    return settings.discourse.source if settings.discourse else None


def forum() -> DiscourseSourceSettings:
    if (found := configured()) is None:
        raise NotFound(_("There is nothing at this address."))
    return found
