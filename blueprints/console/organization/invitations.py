from flask import Blueprint, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.console.organization.context import switcher
from blueprints.web.fields import ChoiceField, TextField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.pages import at_issuer
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services import organizations
from services.organizations import invitations

blueprint = Blueprint("invitations", __name__, url_prefix="/<int:organization_id>/invitations")


class InvitationForm(Form):
    role = ChoiceField(*Role)
    note = TextField()


@blueprint.route("", methods=["GET", "POST"])
def index(organization_id: int) -> ResponseReturnValue:
    organization = organizations.get(actor(), organization_id, Role.OWNER)
    form, link = InvitationForm(role=Role.DEVELOPER), None
    if form.validate_on_submit():
        with form.catching_refusals():
            token = invitations.create(actor(), organization, Role(form.role.data), form.note.data)
            # No redirect: the token is stored nowhere, so only this reply can show it.
            link = at_issuer(url_for("console.join.accept", token=token))
    return form.render(
        "console/organization/invitations.html",
        link=link,
        invitations=invitations.list_open(actor(), organization),
        days=invitations.LIFETIME.days,
        **switcher(organization),
    )


@blueprint.route("/<int:invitation_id>/withdraw", methods=["GET", "POST"])
def withdraw(organization_id: int, invitation_id: int) -> ResponseReturnValue:
    invitation = invitations.get(actor(), organization_id, invitation_id)
    if request.method != "POST":
        return confirm(
            _("Withdraw this invitation?"),
            _("Its link stops working at once."),
            action=_("Withdraw invitation"),
            cancel=url_for(".index", organization_id=organization_id),
        )
    invitations.withdraw(actor(), invitation)
    return done(_("The invitation was withdrawn."), ".index", organization_id=organization_id)
