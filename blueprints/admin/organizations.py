from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

from blueprints.web.fields import NumberField
from blueprints.web.forms import Form, done
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.i18n import _
from services import organizations
from services.organizations import organization_admin

blueprint = Blueprint("organizations", __name__, url_prefix="/organizations")


class QuotaForm(Form):
    app_quota = NumberField()


@blueprint.get("")
def index() -> ResponseReturnValue:
    page = organization_admin.list_all(actor(), search_text(), page_number())
    return render_template(
        "admin/organizations.html",
        page=page,
        app_counts=organization_admin.app_counts(page),
        quota_of=organizations.quota_of,
    )


@blueprint.route("/<int:organization_id>/quota", methods=["GET", "POST"])
def change_quota(organization_id: int) -> ResponseReturnValue:
    organization = organizations.get(actor(), organization_id)
    form = QuotaForm(obj=organization)
    if form.validate_on_submit():
        with form.catching_refusals():
            organization_admin.set_quota(actor(), organization, form.app_quota.number)
            return done(_("Your changes are saved."), ".index")
    return form.render("admin/quota.html", organization=organization)
