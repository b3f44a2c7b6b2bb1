from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from blueprints.web.session import actor
from services import audit_search, overview

blueprint = Blueprint("overview", __name__)


@blueprint.get("")
def show() -> ResponseReturnValue:
    return render_template(
        "admin/overview.html",
        figures=overview.of_site(actor()),
        events=audit_search.latest(actor()),
    )
