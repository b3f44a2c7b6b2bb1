from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.console.organization.context import switcher
from blueprints.web.fields import ChoiceField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services import organizations
from services.organizations import memberships

blueprint = Blueprint("members", __name__, url_prefix="/<int:organization_id>")


class RoleForm(Form):
    role = ChoiceField(*Role)


@blueprint.get("/members")
def index(organization_id: int) -> ResponseReturnValue:
    organization = organizations.get(actor(), organization_id)
    return render_template(
        "console/organization/members.html",
        page=memberships.list_members(actor(), organization, search_text(), page_number()),
        **switcher(organization),
    )


@blueprint.route("/members/<int:user_id>/role", methods=["GET", "POST"])
def change_role(organization_id: int, user_id: int) -> ResponseReturnValue:
    member = memberships.get(actor(), organization_id, user_id, Role.OWNER)
    form = RoleForm(obj=member)
    if form.validate_on_submit():
        with form.catching_refusals():
            memberships.change_role(actor(), member, Role(form.role.data))
            return done(_("Your changes are saved."), ".index", organization_id=organization_id)
    return form.render(
        "console/organization/role.html", member=member, **switcher(member.organization)
    )


@blueprint.route("/members/<int:user_id>/remove", methods=["GET", "POST"])
def remove(organization_id: int, user_id: int) -> ResponseReturnValue:
    member = memberships.get(actor(), organization_id, user_id, Role.OWNER)
    if user_id == actor().id:
        return leave(organization_id)
    name = member.user.username
    if request.method != "POST":
        memberships.require_dispensable(member)
        return confirm(
            _(
                "Remove %(name)s from %(organization)s?",
                name=name,
                organization=member.organization.name,
            ),
            _("They lose access to its apps at once. Rotate any secret that they know."),
            action=_("Remove member"),
            cancel=url_for(".index", organization_id=organization_id),
        )
    memberships.remove(actor(), member)
    return done(_("%(name)s was removed.", name=name), ".index", organization_id=organization_id)


@blueprint.route("/leave", methods=["GET", "POST"])
def leave(organization_id: int) -> ResponseReturnValue:
    member = memberships.get(actor(), organization_id, actor().id, Role.VIEWER)
    name = member.organization.name
    if request.method != "POST":
        memberships.require_dispensable(member)
        return confirm(
            _("Leave %(name)s?", name=name),
            _("You lose access to its apps, and need a new invitation to come back."),
            action=_("Leave organization"),
            cancel=url_for(".index", organization_id=organization_id),
        )
    memberships.remove(actor(), member)
    return done(_("You have left %(name)s.", name=name), "console.apps.index")
