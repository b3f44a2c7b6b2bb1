"""What only an owner does with an app: transfer, disable and delete it."""

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.console.app.shared import load
from blueprints.console.organization.context import chosen
from blueprints.web.fields import TextField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services import apps
from services.apps import transfers
from services.errors import InvalidInput

blueprint = Blueprint("danger", __name__)


class TransferForm(Form):
    organization = TextField()


@blueprint.get("/advanced")
def show(client_id: str) -> ResponseReturnValue:
    load(client_id, Role.OWNER)
    return render_template("console/app/danger.html")


@blueprint.route("/transfer", methods=["GET", "POST"])
def transfer(client_id: str) -> ResponseReturnValue:
    client = apps.get(actor(), client_id, Role.OWNER)
    target, form = chosen(request.form, Role.OWNER), TransferForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            if target is None:
                raise InvalidInput(organization=_("Choose one of the options."))
            transfers.transfer(actor(), client, target)
            message = _(
                "%(name)s now belongs to %(organization)s. Rotate its secret, which its"
                " former team may still know.",
                name=client.name,
                organization=target.name,
            )
            return done(message, "console.apps.index", organization=target.id)
    return form.render(
        "console/transfer.html", client=client, choices=transfers.destinations(actor(), client)
    )


@blueprint.route("/disable", methods=["GET", "POST"])
def disable(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.OWNER)
    if request.method != "POST":
        return confirm(
            _("Disable %(name)s?", name=client.name),
            _("All of its tokens are revoked at once. Enabling it again brings none of them back."),
            action=_("Disable app"),
            cancel=url_for(".show", client_id=client_id),
        )
    apps.disable(actor(), client)
    return done(_("%(name)s is disabled.", name=client.name), ".show", client_id=client_id)


@blueprint.post("/enable")
def enable(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.OWNER)
    apps.enable(actor(), client)
    return done(_("%(name)s is enabled.", name=client.name), ".show", client_id=client_id)


@blueprint.route("/delete", methods=["GET", "POST"])
def delete(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.OWNER)
    if request.method != "POST":
        return confirm(
            _("Delete %(name)s?", name=client.name),
            _("All of its tokens stop working at once, and its client ID can never be used again."),
            action=_("Delete app"),
            cancel=url_for(".show", client_id=client_id),
        )
    apps.delete(actor(), client)
    return done(_("%(name)s was deleted.", name=client.name), "console.apps.index")
