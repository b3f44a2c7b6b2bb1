from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.web import user_agents
from blueprints.web.forms import confirm, done
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor, require_sign_in
from core.i18n import _
from services.sign_in import sign_ins

blueprint = Blueprint("devices", __name__, url_prefix="/devices")


@blueprint.get("")
def index() -> ResponseReturnValue:
    return render_template(
        "account/devices.html",
        page=sign_ins.list_own(actor(), search_text(), page_number()),
        current=require_sign_in(),
        describe=user_agents.describe,
    )


@blueprint.route("/<int:sign_in_id>/end", methods=["GET", "POST"])
def end(sign_in_id: int) -> ResponseReturnValue:
    sign_in = sign_ins.get_own(actor(), sign_in_id)
    if request.method != "POST":
        return confirm(
            _("Sign out %(device)s?", device=user_agents.describe(sign_in.user_agent)),
            _("It will have to sign in again. Apps that you authorized keep their access."),
            action=_("Sign it out"),
            cancel=url_for(".index"),
        )
    sign_ins.end(sign_in)
    return done(_("The device is signed out."), ".index")


@blueprint.route("/end-others", methods=["GET", "POST"])
def end_others() -> ResponseReturnValue:
    if request.method != "POST":
        return confirm(
            _("Sign out all other devices?"),
            _("Only this browser stays signed in. Apps that you authorized keep their access."),
            action=_("Sign out the others"),
            cancel=url_for(".index"),
        )
    sign_ins.end_others(require_sign_in())
    return done(_("Your other devices are signed out."), ".index")
