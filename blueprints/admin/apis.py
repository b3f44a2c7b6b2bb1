from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import BooleanField

from blueprints.web.fields import LinesField, TextField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.i18n import _
from services import apps
from services.apps import apis
from services.apps.apis import ApiDetails
from services.scopes import split

blueprint = Blueprint("apis", __name__, url_prefix="/apis")


class ApiForm(Form):
    name = TextField()
    resource = TextField()
    scopes = LinesField()
    jwt = BooleanField()
    service_clients = LinesField()

    def details(self) -> ApiDetails:
        return ApiDetails(
            name=self.name.data,
            scopes=split(self.scopes.data),
            jwt=self.jwt.data,
            service_clients=self.service_clients.lines,
        )


@blueprint.get("")
def index() -> ResponseReturnValue:
    page = apis.list_all(actor(), search_text(), page_number())
    return render_template("admin/apis.html", page=page, is_declared=apis.is_declared)


@blueprint.route("/new", methods=["GET", "POST"])
def register() -> ResponseReturnValue:
    form = ApiForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            api, secret = apis.register(actor(), form.resource.data, form.details())
            return render_template("admin/api_secret.html", api=api, secret=secret)
    return form.render("admin/api.html", api=None)


@blueprint.route("/<api_id>", methods=["GET", "POST"])
def edit(api_id: str) -> ResponseReturnValue:
    api = apis.get_stored(actor(), api_id)
    form = ApiForm(obj=api)
    if form.validate_on_submit():
        with form.catching_refusals():
            apis.update(actor(), api_id, form.details())
            return done(_("Your changes are saved."), ".index")
    return form.render("admin/api.html", api=api, holders=apps.holders(api.service_clients))


@blueprint.route("/<api_id>/secret", methods=["GET", "POST"])
def replace_secret(api_id: str) -> ResponseReturnValue:
    api = apis.get_stored(actor(), api_id)
    if request.method != "POST":
        return confirm(
            _("Replace the secret of %(name)s?", name=api.name),
            _("Any server that still uses it will be refused at once."),
            action=_("Replace secret"),
            cancel=url_for(".edit", api_id=api_id),
        )
    secret = apis.replace_secret(actor(), api_id)
    return render_template("admin/api_secret.html", api=api, secret=secret)


@blueprint.route("/<api_id>/delete", methods=["GET", "POST"])
def delete(api_id: str) -> ResponseReturnValue:
    name = apis.get_stored(actor(), api_id).name
    if request.method != "POST":
        return confirm(
            _("Delete %(name)s?", name=name),
            _("Apps can no longer get tokens for it, and it can no longer introspect any."),
            action=_("Delete API"),
            cancel=url_for(".edit", api_id=api_id),
        )
    apis.delete(actor(), api_id)
    return done(_("%(name)s was deleted.", name=name), ".index")
