from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import BooleanField

from blueprints.web.fields import TextField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.i18n import _
from services.scopes import scope_admin
from services.scopes.scope_admin import ScopeDetails

# A scope's name may hold a slash, so it travels in the query.
blueprint = Blueprint("scopes", __name__, url_prefix="/scopes")


class ScopeForm(Form):
    name = TextField()
    description_en = TextField()
    description_zh = TextField()
    parent = TextField()
    admin_only = BooleanField()

    def details(self) -> ScopeDetails:
        descriptions = {"en": self.description_en.data, "zh": self.description_zh.data}
        return ScopeDetails(descriptions, self.parent.data, self.admin_only.data)


@blueprint.get("")
def index() -> ResponseReturnValue:
    page = scope_admin.list_all(actor(), search_text(), page_number())
    return render_template("admin/scopes.html", page=page)


@blueprint.route("/new", methods=["GET", "POST"])
def create() -> ResponseReturnValue:
    form = ScopeForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            scope_admin.create(actor(), form.name.data, form.details())
            return done(_("The scope is saved."), ".index")
    return form.render("admin/scope.html", scope=None)


@blueprint.route("/edit", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    scope = scope_admin.get(actor(), request.args.get("scope", ""))
    texts = {f"description_{code}": text for code, text in scope.descriptions.items()}
    form = ScopeForm(obj=scope, **texts)
    if form.validate_on_submit():
        with form.catching_refusals():
            scope_admin.update(actor(), scope, form.details())
            return done(_("The scope is saved."), ".index")
    return form.render("admin/scope.html", scope=scope)


@blueprint.route("/delete", methods=["GET", "POST"])
def delete() -> ResponseReturnValue:
    scope = scope_admin.get(actor(), request.args.get("scope", ""))
    if request.method != "POST":
        scope_admin.require_unused(scope)
        return confirm(
            _("Delete %(name)s?", name=scope.name),
            _("Apps can no longer ask for it. Tokens that have it keep it."),
            action=_("Delete scope"),
            cancel=url_for(".index"),
        )
    scope_admin.delete(actor(), scope)
    return done(_("%(name)s was deleted.", name=scope.name), ".index")
