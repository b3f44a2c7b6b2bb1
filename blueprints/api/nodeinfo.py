"""NodeInfo, from which a Mastodon app learns which API a server speaks."""

from typing import Any

from blueprints.api.mastodon_entities import DESCRIPTION, MASTODON_RELEASE
from blueprints.web.cors import any_origin
from blueprints.web.json import JsonBlueprint
from core import release
from core.runtime import settings
from services import accounts, site

blueprint = JsonBlueprint("nodeinfo", __name__)


@blueprint.get("/.well-known/nodeinfo")
@any_origin
def links() -> dict[str, Any]:
    schema = "http://nodeinfo.diaspora.software/ns/schema/2.0"
    return {"links": [{"rel": schema, "href": f"{settings.issuer}/nodeinfo/2.0"}]}


@blueprint.get("/nodeinfo/2.0")
@any_origin
def document() -> dict[str, Any]:
    return {
        "version": "2.0",
        "software": {"name": "paifang", "version": release.VERSION},
        # The schema asks for at least one, but nothing federates from here.
        "protocols": [],
        "services": {"inbound": [], "outbound": []},
        "openRegistrations": bool(accounts.types_open_to_sign_up()),
        "usage": {"users": {"total": accounts.count()}, "localPosts": 0},
        "metadata": {
            "nodeName": site.current().name,
            "nodeDescription": DESCRIPTION,
            # megalodon takes software that it does not know only with this.
            "upstream": {"name": "mastodon", "version": MASTODON_RELEASE},
        },
    }
