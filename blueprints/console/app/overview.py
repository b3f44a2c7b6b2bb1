from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from blueprints.console.app.shared import load
from blueprints.web.forms import done
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services.apps import integration_log, review
from services.tokens import usage

blueprint = Blueprint("overview", __name__)


@blueprint.get("")
def show(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.VIEWER)
    return render_template(
        "console/app/overview.html",
        usage=usage.of(client),
        refusals=integration_log.recent(actor(), client),
    )


@blueprint.post("/review")
def request_review(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.DEVELOPER)
    review.request(actor(), client)
    return done(_("The app is now waiting for an admin's review."), ".show", client_id=client_id)
