from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.console.app.shared import load
from blueprints.web.forms import confirm, done
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services.apps import integration_log

blueprint = Blueprint("log", __name__, url_prefix="/log")


@blueprint.get("")
def index(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.VIEWER)
    page = integration_log.recent(actor(), client, search_text(), page_number())
    return render_template("console/app/log.html", page=page)


@blueprint.route("/clear", methods=["GET", "POST"])
def clear(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.DEVELOPER)
    if request.method != "POST":
        return confirm(
            _("Clear the integration log?"),
            _("Its entries are deleted for everyone in the organization."),
            action=_("Clear log"),
            cancel=url_for(".index", client_id=client_id),
        )
    integration_log.clear(actor(), client)
    return done(_("The log is cleared."), ".index", client_id=client_id)
