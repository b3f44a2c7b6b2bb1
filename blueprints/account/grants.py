from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.web.forms import confirm, done
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.i18n import _
from services.scopes import Catalogue
from services.tokens import grants

blueprint = Blueprint("grants", __name__, url_prefix="/apps")


@blueprint.get("")
def index() -> ResponseReturnValue:
    page = grants.list_own(actor(), search_text(), page_number())
    return render_template(
        "account/grants.html", page=page, catalogue=Catalogue(), in_force=grants.scopes_in_force
    )


@blueprint.route("/<int:grant_id>/revoke", methods=["GET", "POST"])
def revoke(grant_id: int) -> ResponseReturnValue:
    name = grants.get_own(actor(), grant_id).client.name
    if request.method != "POST":
        return confirm(
            _("Revoke the access of %(name)s?", name=name),
            _("Its tokens for your account stop working at once. It keeps what it has copied."),
            action=_("Revoke access"),
            cancel=url_for(".index"),
        )
    grants.revoke(actor(), grant_id)
    return done(_("%(name)s no longer has access.", name=name), ".index")
