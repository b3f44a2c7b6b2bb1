from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from blueprints.web.session import actor
from services.audit import audit_search
from services.operations import overview

blueprint = Blueprint("overview", __name__)


@blueprint.get("")
def show() -> ResponseReturnValue:
    return render_template(
        "admin/overview.html",
        figures=overview.of_site(actor()),
        events=audit_search.latest(actor()),
    )
