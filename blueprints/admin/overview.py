from flask import Blueprint, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from blueprints.web.session import actor
from services.audit import audit_search
from services.operations import checklist, overview

blueprint = Blueprint("overview", __name__)


@blueprint.get("")
def show() -> ResponseReturnValue:
    return render_template(
        "admin/overview.html",
        checklist=checklist.if_open(actor()),
        figures=overview.of_site(actor()),
        events=audit_search.latest(actor()),
    )


@blueprint.post("/checklist/hide")
def hide_checklist() -> ResponseReturnValue:
    checklist.hide(actor())
    return redirect(url_for(".show"), 303)
