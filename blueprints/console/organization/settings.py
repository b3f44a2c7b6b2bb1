from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.console.organization.context import switcher
from blueprints.web.fields import TextField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services import organizations

blueprint = Blueprint("settings", __name__)


class NameForm(Form):
    name = TextField()


@blueprint.route("/new", methods=["GET", "POST"])
def create() -> ResponseReturnValue:
    user, form = actor(), NameForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            organization = organizations.create(user, form.name.data)
            message = _("%(name)s was created.", name=organization.name)
            return done(message, "console.apps.index", organization=organization.id)
    return form.render("console/organization/new.html")


@blueprint.get("/<int:organization_id>/settings")
def show(organization_id: int) -> ResponseReturnValue:
    organization = organizations.get(actor(), organization_id)
    return render_template("console/organization/settings.html", **switcher(organization))


@blueprint.route("/<int:organization_id>/rename", methods=["GET", "POST"])
def rename(organization_id: int) -> ResponseReturnValue:
    organization = organizations.get(actor(), organization_id, Role.OWNER)
    organizations.require_renamable(organization)
    form = NameForm(obj=organization)
    if form.validate_on_submit():
        with form.catching_refusals():
            organizations.rename(actor(), organization, form.name.data)
            return done(_("Your changes are saved."), ".show", organization_id=organization_id)
    return form.render("console/organization/rename.html", **switcher(organization))


@blueprint.route("/<int:organization_id>/delete", methods=["GET", "POST"])
def delete(organization_id: int) -> ResponseReturnValue:
    organization = organizations.get(actor(), organization_id, Role.OWNER)
    if request.method != "POST":
        organizations.require_deletable(organization)
        return confirm(
            _("Delete %(name)s?", name=organization.name),
            _("Its members lose their place in it, and its invitations stop working."),
            action=_("Delete organization"),
            cancel=url_for(".show", organization_id=organization_id),
        )
    organizations.delete(actor(), organization)
    return done(_("%(name)s was deleted.", name=organization.name), "console.apps.index")
