import json

from flask import Blueprint, Response, render_template
from flask.typing import ResponseReturnValue

from blueprints.web import session
from blueprints.web.fields import TextField
from blueprints.web.forms import Form, done
from core.i18n import _
from core.text import comparison_key
from services.accounts import deletion, personal_data
from services.errors import InvalidInput

blueprint = Blueprint("data", __name__)


class DeletionForm(Form):
    username = TextField()


@blueprint.get("/data")
def show() -> ResponseReturnValue:
    return render_template("account/data.html")


@blueprint.route("/export", methods=["GET", "POST"])
def export() -> ResponseReturnValue:
    user, form = session.require_fresh_sign_in().user, Form()
    if not form.validate_on_submit():
        return form.render("account/export.html")
    return Response(
        json.dumps(personal_data.export(user), ensure_ascii=False, indent=2),
        mimetype="application/json",
        headers={"Content-Disposition": 'attachment; filename="account.json"'},
    )


@blueprint.route("/delete", methods=["GET", "POST"])
def delete() -> ResponseReturnValue:
    user, form = session.require_fresh_sign_in().user, DeletionForm()
    apps = deletion.count_doomed_apps(user)
    if form.validate_on_submit():
        with form.catching_refusals():
            if comparison_key(form.username.data) != user.username_key:
                raise InvalidInput(username=_("That is not this account's name."))
            deletion.delete_account(user, user)
            session.forget()
            return done(_("Your account is deleted."), "auth.home.index")
    return form.render("account/delete.html", apps=apps)
