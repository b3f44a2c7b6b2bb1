from flask import Blueprint, redirect, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.web import unsaved
from blueprints.web.fields import ChoiceField, EmailField, NumberField, PasswordField, TextField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.session import require_fresh_sign_in
from core.i18n import _
from services.mail import mail_admin
from services.site.connections import MAIL

blueprint = Blueprint("mail", __name__, url_prefix="/mail")


class ServerForm(Form):
    host = TextField()
    port = NumberField()
    security = ChoiceField("", "starttls", "tls", "none")
    username = TextField()
    password = PasswordField()
    sender = EmailField()

    def typed(self) -> mail_admin.Typed:
        return mail_admin.Typed(**self.data | {"port": self.port.number})


class TestForm(Form):
    to = EmailField()


@blueprint.route("", methods=["GET", "POST"])
def show() -> ResponseReturnValue:
    admin, form = require_fresh_sign_in().user, ServerForm(data=_saved())
    unsaved.refill(form)
    if request.method == "POST":
        MAIL.require_may_change(admin)
    if form.validate_on_submit():
        with form.catching_refusals():
            mail_admin.save(admin, form.typed())
            return done(_("Mail is set up. Send yourself a test message."), ".show")
    return _page(form, form, TestForm(formdata=None, to=admin.email))


@blueprint.route("/test", methods=["GET", "POST"])
def test() -> ResponseReturnValue:
    admin, form = require_fresh_sign_in().user, TestForm()
    if not form.validate_on_submit():
        return redirect(url_for(".show"), 303)
    with form.catching_refusals():
        mail_admin.send_test(admin, form.to.data)
        sent = _("The server took a message for %(email)s. Look in spam too.", email=form.to.data)
        return done(sent, ".show")
    return _page(form, ServerForm(formdata=None, data=_saved()), form)


@blueprint.route("/off", methods=["GET", "POST"])
def turn_off() -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    MAIL.require_may_change(admin)
    if request.method != "POST":
        return confirm(
            _("Turn mail off?"),
            _(
                "The server's password and any waiting mail are deleted. People will get no"
                " notices, and will need an admin to reset a password."
            ),
            action=_("Turn mail off"),
            cancel=url_for(".show"),
        )
    mail_admin.turn_off(admin)
    return done(_("Mail is off."), ".show")


def _saved() -> dict[str, object]:
    if not (server := MAIL.current()):
        return {}
    # So that another port brings its own encryption.
    security = "" if server.security == server.usual_security else server.security
    return server.model_dump(exclude={"password"}) | {"security": security}


def _page(sent: Form, server_form: ServerForm, test_form: TestForm) -> ResponseReturnValue:
    return sent.render(
        "admin/mail.html",
        server_form=server_form,
        test_form=test_form,
        server=MAIL.current(),
        is_in_config=MAIL.is_in_config,
    )
