from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from blueprints.console.forms import PRESETS, NewAppForm
from blueprints.console.organization.context import chosen, switcher
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor
from core.runtime import settings
from models import Role
from services import apps
from services.apps.app_details import AppDetails
from services.organizations import summaries
from services.scopes import Catalogue

blueprint = Blueprint("apps", __name__)


@blueprint.get("/res/clients.html")
def index() -> ResponseReturnValue:
    organization = chosen(request.args, Role.VIEWER)
    if organization:
        page = apps.list_in(actor(), organization, search_text(), page_number())
    else:
        page = apps.list_own(actor(), search_text(), page_number())
    return render_template(
        "console/apps.html",
        page=page,
        may_register=apps.may_register(actor()),
        **switcher(organization),
    )


@blueprint.route("/console/new-app", methods=["GET", "POST"])
def register() -> ResponseReturnValue:
    apps.require_may_register(actor())
    organization = chosen(request.form or request.args, Role.DEVELOPER)
    preset = PRESETS.get(request.args.get("preset", ""), {})
    form = NewAppForm(organization=str(organization.id) if organization else "", **preset)
    if form.validate_on_submit():
        with form.catching_refusals():
            registration = apps.register(
                actor(),
                AppDetails(**form.details()),
                organization=organization,
                client_id=form.client_id.data,
                secret=form.client_secret.data,
            )
            # No redirect: the secret is stored nowhere, so only this reply can show it.
            return render_template(
                "console/credentials.html",
                client=registration.client,
                secret=registration.secret,
                issuer=settings.issuer,
            )
    choices = [summary for summary in summaries.list_own(actor()) if summary.may_develop]
    # An admin may have come from an organization that is not one of theirs.
    if organization and all(summary.organization is not organization for summary in choices):
        choices.append(summaries.get(actor(), organization))
    return form.render(
        "console/new_app.html", catalogue=Catalogue(), choices=choices, preset=preset
    )
