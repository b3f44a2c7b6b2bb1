from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.web.fields import ChoiceField, JsonField, TextField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.i18n import _
from oauth.clients import documents
from services import apps
from services.apps import app_admin, self_registration
from services.apps import review as badge

blueprint = Blueprint("apps", __name__, url_prefix="/apps")


class ReviewForm(Form):
    decision = ChoiceField("verify", "decline")
    seen = TextField()
    note = TextField()


class PinForm(Form):
    url = TextField()
    document = JsonField()


@blueprint.get("")
def index() -> ResponseReturnValue:
    show = request.args.get("show", "")
    page = app_admin.list_all(actor(), search_text(), page_number(), show=show)
    return render_template("admin/apps.html", page=page)


@blueprint.route("/<int:row_id>", methods=["GET", "POST"])
def review(row_id: int) -> ResponseReturnValue:
    client, form = app_admin.get(actor(), row_id), ReviewForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            if form.decision.data == "verify":
                badge.verify(actor(), client, form.seen.data)
            else:
                badge.decline(actor(), client, form.note.data)
            return done(_("Your decision is saved."), ".review", row_id=row_id)
    return form.render("admin/app.html", client=client, seen=badge.fingerprint(client))


@blueprint.route("/<int:row_id>/disable", methods=["GET", "POST"])
def disable(row_id: int) -> ResponseReturnValue:
    client = app_admin.get(actor(), row_id)
    if request.method != "POST":
        return confirm(
            _("Disable %(name)s?", name=client.name),
            _("All of its tokens are revoked at once, and only an admin can enable it again."),
            action=_("Disable app"),
            cancel=url_for(".review", row_id=row_id),
        )
    app_admin.set_enabled(actor(), client, False)
    return done(_("%(name)s is disabled.", name=client.name), ".review", row_id=row_id)


@blueprint.post("/<int:row_id>/enable")
def enable(row_id: int) -> ResponseReturnValue:
    client = app_admin.get(actor(), row_id)
    app_admin.set_enabled(actor(), client, True)
    return done(_("%(name)s is enabled.", name=client.name), ".review", row_id=row_id)


@blueprint.route("/<int:row_id>/delete", methods=["GET", "POST"])
def delete(row_id: int) -> ResponseReturnValue:
    client = app_admin.get(actor(), row_id)
    if request.method != "POST":
        return confirm(
            _("Delete %(name)s?", name=client.name),
            _("All of its tokens stop working at once, and its client ID can never be used again."),
            action=_("Delete app"),
            cancel=url_for(".review", row_id=row_id),
        )
    apps.delete(actor(), client)
    return done(_("%(name)s was deleted.", name=client.name), ".index")


@blueprint.route("/pin", methods=["GET", "POST"])
def pin_new() -> ResponseReturnValue:
    form = PinForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            client = documents.pin(actor(), form.url.data, form.document.object)
            return done(_("Your changes are saved."), ".review", row_id=client.id)
    return form.render("admin/pin.html")


@blueprint.post("/<int:row_id>/<any(pin, unpin):action>")
def pin(row_id: int, action: str) -> ResponseReturnValue:
    self_registration.set_pinned(actor(), app_admin.get(actor(), row_id), action == "pin")
    return done(_("Your changes are saved."), ".review", row_id=row_id)
