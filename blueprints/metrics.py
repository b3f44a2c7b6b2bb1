from flask import Response, abort

from blueprints.web.json import JsonBlueprint, bearer_token
from core import crypto
from core.runtime import settings
from core.serving import metrics
from oauth.errors import InvalidToken

blueprint = JsonBlueprint("metrics", __name__)


@blueprint.get("/metrics")
def report() -> Response:
    if settings.metrics_token is None:
        abort(404)
    if not crypto.equal(bearer_token(), settings.metrics_token.get_secret_value()):
        raise InvalidToken("This is not the metrics token")
    return Response(metrics.report(), content_type="text/plain; version=0.0.4; charset=utf-8")
