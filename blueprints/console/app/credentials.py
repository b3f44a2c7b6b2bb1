from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.console.app.shared import load
from blueprints.web.fields import ChoiceField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services.apps import secret_rotation

blueprint = Blueprint("credentials", __name__, url_prefix="/credentials")


class RotationForm(Form):
    overlap = ChoiceField("0", "1", "24", "168", default="24")


@blueprint.get("")
def show(client_id: str) -> ResponseReturnValue:
    load(client_id, Role.VIEWER)
    return render_template("console/app/credentials.html")


@blueprint.route("/rotate", methods=["GET", "POST"])
def rotate(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.DEVELOPER)
    form = RotationForm()
    if not form.validate_on_submit():
        return form.render("console/app/rotate.html")
    secret = secret_rotation.rotate(actor(), client, int(form.overlap.data))
    # No redirect: the secret is stored nowhere, so only this reply can show it.
    return render_template("console/app/credentials.html", secret=secret)


@blueprint.route("/end-old", methods=["GET", "POST"])
def end_old(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.DEVELOPER)
    if request.method != "POST":
        return confirm(
            _("End the old secret now?"),
            _("Any server that still uses it will be refused at once."),
            action=_("End old secret"),
            cancel=url_for(".show", client_id=client_id),
        )
    secret_rotation.end_old_secret(actor(), client)
    return done(_("The old secret no longer works."), ".show", client_id=client_id)
