from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from blueprints.console.organization.context import chosen
from blueprints.web.fields import TextField
from blueprints.web.forms import Form, done
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services import apps
from services.apps import transfers
from services.errors import InvalidInput

blueprint = Blueprint("transfer", __name__)


class TransferForm(Form):
    organization = TextField()


@blueprint.route("/console/apps/<client:client_id>/transfer", methods=["GET", "POST"])
def move(client_id: str) -> ResponseReturnValue:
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
