"""Where an invitation's link leads."""

from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from blueprints.web.forms import Form, done
from blueprints.web.session import actor
from core.i18n import _
from services import organizations
from services.organizations import invitations

blueprint = Blueprint("join", __name__)


@blueprint.route("/console/join", methods=["GET", "POST"])
def accept() -> ResponseReturnValue:
    # The token is in the query because paths are logged.
    token = request.args.get("token", "")
    # First, so that nobody signs in or up for a link that does not work.
    invitation = invitations.get_by_token(token)
    user, form, organization = actor(), Form(), invitation.organization
    if form.validate_on_submit():
        with form.catching_refusals():
            invitations.accept(user, token)
            message = _("You have joined %(name)s.", name=organization.name)
            return done(message, "console.apps.index", organization=organization.id)
    return form.render(
        "console/organization/join.html",
        invitation=invitation,
        is_member=organizations.role_in(user, organization.id) is not None,
    )
