from flask import Blueprint, request
from flask.typing import ResponseReturnValue

from blueprints.account.factors import SECURITY_PAGE, added, removal
from blueprints.web import session, unsaved, user_agents
from blueprints.web.fields import TextField
from blueprints.web.forms import Form, done
from core.i18n import _
from services.sign_in.factors import passkeys

blueprint = Blueprint("passkeys", __name__, url_prefix="/passkeys")


class NameForm(Form):
    name = TextField()


class NewPasskeyForm(NameForm):
    credential = TextField()


@blueprint.route("/new", methods=["GET", "POST"])
def add() -> ResponseReturnValue:
    sign_in = session.require_fresh_sign_in()
    # Before the device makes a key that could not be kept.
    passkeys.require_room(sign_in.user)
    options = passkeys.creation_options(sign_in.user, session.secret())
    form = NewPasskeyForm(name=user_agents.describe(request.user_agent.string))
    unsaved.refill(form)
    if form.validate_on_submit():
        with form.catching_refusals():
            codes = passkeys.add(sign_in, form.name.data, form.credential.data, session.secret())
            return added(_("Your passkey is added."), codes)
    return form.render("account/new_passkey.html", passkey_options=options)


@blueprint.route("/<int:passkey_id>", methods=["GET", "POST"])
def rename(passkey_id: int) -> ResponseReturnValue:
    passkey = passkeys.get_own(session.require_fresh_sign_in().user, passkey_id)
    form = NameForm(obj=passkey)
    unsaved.refill(form)
    if form.validate_on_submit():
        with form.catching_refusals():
            passkeys.rename(passkey, form.name.data)
            return done(_("Your changes are saved."), SECURITY_PAGE)
    return form.render("account/rename_passkey.html")


@blueprint.route("/<int:passkey_id>/remove", methods=["GET", "POST"])
def remove(passkey_id: int) -> ResponseReturnValue:
    user = session.require_fresh_sign_in().user
    passkey = passkeys.get_own(user, passkey_id)
    return removal(user, passkey, _("Remove the passkey %(name)s?", name=passkey.name))
