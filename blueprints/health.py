from sqlalchemy import false, select

from blueprints.web.json import JsonBlueprint
from core.database import db
from core.runtime import redis
from models import SiteSetting

blueprint = JsonBlueprint("health", __name__)


@blueprint.get("/healthz")
def alive() -> dict[str, str]:
    return {"status": "ok"}


@blueprint.get("/readyz")
def ready() -> dict[str, str]:
    """A failure of either store becomes a 503, as on any other route."""
    # It locks no row, but a PostgreSQL that is read-only refuses it.
    db.session.execute(select(SiteSetting.name).where(false()).with_for_update())
    # A write, which a Redis that is full or read-only refuses.
    redis.set("paifang:ready", 1, ex=1)
    return {"status": "ok"}
