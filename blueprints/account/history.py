from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from services.audit import audit_search

blueprint = Blueprint("history", __name__)


@blueprint.get("/history")
def index() -> ResponseReturnValue:
    page = audit_search.history(actor(), search_text(), page_number())
    return render_template("account/history.html", page=page)
