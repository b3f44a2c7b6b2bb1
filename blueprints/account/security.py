from flask import Blueprint, flash, render_template
from flask.typing import ResponseReturnValue

from blueprints.account import factors as factor_pages
from blueprints.account import identities
from blueprints.web import headers, unsaved
from blueprints.web.fields import EmailField, PasswordField
from blueprints.web.forms import Form, done
from blueprints.web.session import actor, require_fresh_sign_in
from core.i18n import _
from services import sources
from services.accounts import credentials, email_verification
from services.permissions import owes_second_factor
from services.sign_in import factors
from services.sign_in.factors import passkey_ceremonies
from services.upstreams import catalogue, providers
from services.upstreams.identities import of as identities_of

blueprint = Blueprint("security", __name__)
blueprint.add_app_template_global(factors.of, "factors_of")
blueprint.register_blueprint(factor_pages.blueprint)
blueprint.register_blueprint(identities.blueprint)


class PasswordForm(Form):
    current_password = PasswordField()
    password = PasswordField()


class EmailForm(Form):
    email = EmailField()


@blueprint.get("/security")
def show() -> ResponseReturnValue:
    if catalogue.current():
        headers.let_forms_leave()
    return render_template(
        "account/security.html",
        factors=factors.of(actor()),
        owes_factor=owes_second_factor(actor()),
        offers_passkeys=passkey_ceremonies.is_available(),
        can_verify=email_verification.is_due(actor()),
    )


@blueprint.route("/password", methods=["GET", "POST"])
def change_password() -> ResponseReturnValue:
    sources.require_may_change(actor(), "credentials")
    sign_in, form = require_fresh_sign_in(), PasswordForm()
    had_one = sign_in.user.password_hash is not None
    message = (
        _("Your password is changed, and other devices are signed out.")
        if had_one
        else _("Your password is set, and other devices are signed out.")
    )
    if form.validate_on_submit():
        with form.catching_refusals():
            credentials.change_password(sign_in, form.current_password.data, form.password.data)
            reply = done(message, ".show")
            if had_one:
                _point_out_identities()
            return reply
    return form.render("account/password.html")


@blueprint.route("/email", methods=["GET", "POST"])
def change_email() -> ResponseReturnValue:
    sources.require_may_change(actor(), "credentials")
    user = require_fresh_sign_in().user
    form = EmailForm(email=user.email)
    unsaved.refill(form)
    if form.validate_on_submit():
        with form.catching_refusals():
            if credentials.change_email(user, form.email.data) and email_verification.offer(user):
                return _link_sent()
            return done(_("Your changes are saved."), ".show")
    return form.render("account/email.html")


@blueprint.post("/email/verify")
def send_verification() -> ResponseReturnValue:
    email_verification.send(actor())
    return _link_sent()


def _point_out_identities() -> None:
    if titles := {providers.title_of(each.upstream_id) for each in identities_of(actor())}:
        warning = _(
            "Still bound, and able to sign in without the password: %(providers)s. Unbind any"
            " below that is not yours.",
            providers=", ".join(sorted(titles)),
        )
        flash(warning, "warning")


def _link_sent() -> ResponseReturnValue:
    return done(
        _("We sent a link to %(email)s. Open it to verify it.", email=actor().email), ".show"
    )
