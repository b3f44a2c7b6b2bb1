"""Try it: the app's real flow, run from the console."""

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.console.app.shared import load
from blueprints.oauth import flow
from blueprints.web.fields import CheckboxesField, PasswordField
from blueprints.web.forms import Form
from blueprints.web.pages import at_issuer
from blueprints.web.session import actor
from core.i18n import _
from models import Client, Role
from oauth import trial
from oauth.authorization.checks import Rejected
from oauth.authorization.reply import Reply
from services.errors import Conflict, InvalidInput, NotFound

blueprint = Blueprint("trial", __name__, url_prefix="/try")


class StartForm(Form):
    scopes = CheckboxesField()


class RunForm(Form):
    client_secret = PasswordField()


@blueprint.route("", methods=["GET", "POST"])
def start(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.DEVELOPER)
    form = StartForm(scopes=client.scopes)
    if form.validate_on_submit():
        with form.catching_refusals():
            return redirect(_begin(client, form.scopes.data or []), 303)
    return form.render("console/app/trial.html")


@blueprint.route("/callback", methods=["GET", "POST"])
def callback(client_id: str) -> ResponseReturnValue:
    client = load(client_id, Role.DEVELOPER)
    state, code = request.args.get("state", ""), request.args.get("code", "")
    current = trial.find(state, actor(), client)
    if current is None:
        raise NotFound(_("This trial has expired, or it is not yours. Start a new one."))
    signs_in = client.check_response_type("code")
    asked = [trial.authorization_step(current, state, request.args.to_dict())] if signs_in else []

    form = RunForm()
    run = trial.Run(current, form.client_secret.data.strip(), with_dpop=client.require_dpop)
    if form.validate_on_submit():
        with form.catching_refusals():
            if signs_in:
                run.with_code(code, actor(), client)
            else:
                run.with_client_credentials()
    return form.render(
        "console/app/trial_steps.html",
        steps=asked + run.steps,
        is_finished=bool(run.steps) and run.succeeded,
        can_go_on=bool(code) or not signs_in,
    )


def _begin(client: Client, ticked: list[str]) -> str:
    scopes = [name for name in client.scopes if name in ticked]
    if not scopes:
        raise InvalidInput(scopes=_("Choose at least one scope."))
    if not client.is_active:
        raise Conflict(_("The app is disabled. Enable it, or ask an admin to."))
    if client.has_keys:
        raise Conflict(_("This app signs with a private key, which only its own server holds."))
    path = url_for(".callback", client_id=client.client_id)
    redirect_uri = at_issuer(path)
    current, state = trial.begin(actor(), client, redirect_uri, scopes)
    if not client.check_response_type("code"):
        return f"{path}?state={state}"
    try:
        authorization = trial.authorization(current, state)
    except Rejected as rejection:
        return Reply.error(rejection.request, rejection.error).url
    return flow.begin(authorization, way_back=url_for(".start", client_id=client.client_id))
