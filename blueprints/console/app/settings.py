from flask import Blueprint, request
from flask.typing import ResponseReturnValue
from wtforms import BooleanField

from blueprints.console.app.shared import load
from blueprints.console.forms import EditAppForm
from blueprints.web.fields import UploadField
from blueprints.web.forms import Form, done
from blueprints.web.limits import takes_uploads
from blueprints.web.session import actor
from core.i18n import _
from models import Role
from services import apps
from services.apps import minimums
from services.errors import InvalidInput
from services.scopes import Catalogue
from services.tokens import usage
from services.upstreams import catalogue, providers
from services.validation import raise_problems

blueprint = Blueprint("settings", __name__)


class LogoForm(Form):
    logo_file = UploadField()
    remove_logo = BooleanField()


@blueprint.route("/settings", methods=["GET", "POST"])
def edit(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.DEVELOPER)
    form, losses = EditAppForm.of(client), None
    if form.validate_on_submit():
        with form.catching_refusals():
            apps.require_undeclared(client)
            details = form.applied_to(client)
            raise_problems(**details.problems())
            revokes = details.revokes_tokens_of(client) and apps.is_in_use(client)
            unverifies = details.looks_unlike(client) and client.verified_at is not None
            shut_out = minimums.people_shut_out(client, details)
            if "confirmed" in request.form or not (revokes or unverifies or shut_out):
                apps.update(actor(), client, details)
                return done(_("Your changes are saved."), ".edit", client_id=client_id)
            people = usage.authorized_users(client)
            losses = {"tokens": revokes, "badge": unverifies, "people": people, "short": shut_out}
    return form.render(
        "console/app/settings.html",
        catalogue=Catalogue(),
        losses=losses,
        provider_groups=_provider_groups(),
    )


@blueprint.route("/logo", methods=["GET", "POST"])
@takes_uploads
def logo(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.DEVELOPER)
    form = LogoForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            upload = form.logo_file.read()
            if upload is None and not form.remove_logo.data:
                raise InvalidInput(logo_file=_("Choose a file."))
            apps.set_logo(actor(), client, upload)
            return done(_("Your changes are saved."), ".edit", client_id=client_id)
    return form.render("console/app/logo.html")


def _provider_groups() -> list[tuple[str, str]]:
    upstreams = catalogue.current().values()
    return [(each.group, providers.title(each)) for each in upstreams if each.group]
