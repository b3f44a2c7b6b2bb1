"""Where a person types the code that their device shows."""

from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.oauth import flow
from blueprints.web.fields import TextField
from blueprints.web.forms import Form
from blueprints.web.session import actor
from oauth.authorization import device

blueprint = Blueprint("device", __name__)


class CodeForm(Form):
    user_code = TextField()


@blueprint.route("/device", methods=["GET", "POST"])
def enter() -> ResponseReturnValue:
    user, form = actor(), CodeForm(user_code=request.args.get("user_code"))
    if form.validate_on_submit():
        with form.catching_refusals():
            authorization = device.look_up(user, form.user_code.data)
            return redirect(flow.begin(authorization, way_back=url_for(".enter")), 303)
    return form.render("oauth/device.html")
