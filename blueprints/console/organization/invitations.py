from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.console.organization.context import switcher
from blueprints.console.organization.forms import InvitationForm
from blueprints.web.forms import confirm
from blueprints.web.session import actor
from core.i18n import _
from core.runtime import settings
from models import Role
from services import organizations
from services.organizations import invitations

blueprint = Blueprint("invitations", __name__, url_prefix="/<int:organization_id>/invitations")


@blueprint.route("", methods=["GET", "POST"])
def index(organization_id: int) -> ResponseReturnValue:
    organization = organizations.get(actor(), organization_id, Role.OWNER)
    form, link = InvitationForm(role=Role.DEVELOPER), None
    if form.validate_on_submit():
        with form.catching_refusals():
            token = invitations.create(actor(), organization, Role(form.role.data), form.note.data)
            # No redirect: the token is stored nowhere, so only this reply can show it.
            path = url_for("console.join.accept", token=token).removeprefix(request.script_root)
            link = settings.issuer + path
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
    invitations_url = url_for(".index", organization_id=organization_id)
    if request.method != "POST":
        return confirm(
            _("Withdraw this invitation?"),
            _("Its link stops working at once."),
            action=_("Withdraw invitation"),
            cancel=invitations_url,
        )
    invitations.withdraw(actor(), invitation)
    flash(_("The invitation was withdrawn."))
    return redirect(invitations_url, 303)
