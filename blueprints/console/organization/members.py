from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.console.organization.context import switcher
from blueprints.console.organization.forms import RoleForm
from blueprints.web.forms import confirm
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services import organizations
from services.organizations import memberships

blueprint = Blueprint("members", __name__, url_prefix="/<int:organization_id>")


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
            flash(_("Your changes are saved."))
            return redirect(url_for(".index", organization_id=organization_id), 303)
    return form.render(
        "console/organization/role.html", member=member, **switcher(member.organization)
    )


@blueprint.route("/members/<int:user_id>/remove", methods=["GET", "POST"])
def remove(organization_id: int, user_id: int) -> ResponseReturnValue:
    member = memberships.get(actor(), organization_id, user_id, Role.OWNER)
    if user_id == actor().id:
        return leave(organization_id)
    name, members_url = member.user.username, url_for(".index", organization_id=organization_id)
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
            cancel=members_url,
        )
    memberships.remove(actor(), member)
    flash(_("%(name)s was removed.", name=name))
    return redirect(members_url, 303)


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
    flash(_("You have left %(name)s.", name=name))
    return redirect(url_for("console.apps.index"), 303)
