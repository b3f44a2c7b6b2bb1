"""What a monitor asks: whether the server is alive and ready, and its metrics."""

from flask import Response, abort

from blueprints.web.json import JsonBlueprint, bearer_token
from core import crypto
from core.i18n import _
from core.runtime import settings
from core.serving import metrics
from oauth.errors import InvalidToken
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


@blueprint.get("/metrics")
def scrape() -> Response:
    if settings.metrics_token is None:
        abort(404)
    if not crypto.equal(bearer_token(), settings.metrics_token.get_secret_value()):
        raise InvalidToken("This is not the metrics token")
    return Response(metrics.report(), content_type="text/plain; version=0.0.4; charset=utf-8")
