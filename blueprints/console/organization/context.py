"""Which organization a page is about. The request always says; the session never does."""

import re
from collections.abc import Mapping
from typing import Any

from blueprints.web.session import actor
from models import Organization, Role
from services import organizations
from services.organizations import summaries


def chosen(values: Mapping[str, str], role: Role) -> Organization | None:
    """The organization that a query or form names, if it names one."""
    user, text = actor(), values.get("organization", "")
    if not text:
        return None
    if not re.fullmatch("[0-9]{1,18}", text):
        raise organizations.no_such_organization()
    return organizations.get(user, int(text), role)


def switcher(organization: Organization | None) -> dict[str, Any]:
    """What `console/organization/layout.html` needs."""
    return {
        "summary": summaries.get(actor(), organization) if organization else None,
        "summaries": summaries.list_own(actor()),
    }
