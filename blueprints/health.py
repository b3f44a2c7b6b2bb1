from blueprints.web.json import JsonBlueprint
from core.i18n import _
from services.errors import Unavailable
from services.operations import readiness

blueprint = JsonBlueprint("health", __name__)


@blueprint.get("/healthz")
def alive() -> dict[str, str]:
    return {"status": "ok"}


@blueprint.get("/readyz")
def ready() -> dict[str, str]:
    """A failure of either store becomes a 503, as on any other route."""
    if not readiness.is_ready():
        raise Unavailable(_("The service is unavailable for a moment. Please try again."))
    return {"status": "ok"}
