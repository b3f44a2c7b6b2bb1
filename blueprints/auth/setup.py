from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from blueprints.auth.forms import NewAccountForm
from blueprints.web import session
from blueprints.web.forms import done
from core.i18n import _
from services.accounts import first_admin as service

blueprint = Blueprint("setup", __name__)


@blueprint.route("/setup", methods=["GET", "POST"])
def first_admin() -> ResponseReturnValue:
    token = request.args.get("token", "")
    service.check_token(token)
    form = NewAccountForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            admin = service.create(token, form.username.data, form.email.data, form.password.data)
            session.sign_in_as(admin, ["pwd"])
            return done(_("Your admin account is ready."), "admin.overview.show")
    return form.render("auth/setup.html")
