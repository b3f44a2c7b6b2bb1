"""Where mailed links lead: verifying an email, and resetting a password."""

import flask
from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.auth.forms import SecondFactorForm
from blueprints.oauth import flow
from blueprints.web import headers, session
from blueprints.web.fields import PasswordField, TextField
from blueprints.web.forms import Form
from core.database import db
from core.i18n import _
from core.runtime import settings
from services import email_verification, mail, password_reset
from services.errors import NotFound

AFTER_RESET = "after_reset"
# What waits in the session has to fit in a cookie.
MAX_TOKEN_LENGTH = 100
MAX_NEXT_LENGTH = 1500

blueprint = Blueprint("links", __name__)
blueprint.before_request(headers.let_forms_leave)


class ForgotForm(Form):
    username = TextField()


class ResetForm(SecondFactorForm):
    password = PasswordField()


@blueprint.route("/verify-email", methods=["GET", "POST"])
def verify_email() -> ResponseReturnValue:
    token = _token()
    link = email_verification.get_link(token)
    # Mail scanners open links, so opening one changes nothing.
    if request.method != "POST":
        return render_template("auth/verify_email.html", user=link.user, token=token)
    email_verification.confirm(link)
    flash(_("Your email is verified."))
    is_theirs = (sign_in := session.current_sign_in()) and sign_in.user_id == link.user_id
    return redirect(url_for("account.security.show" if is_theirs else "auth.login.sign_in"), 303)


@blueprint.route("/forgot-password", methods=["GET", "POST"])
def forgot_password() -> ResponseReturnValue:
    onward, form = session.next_path(), ForgotForm()
    waiting = flow.waiting_at(onward)
    # Kept in this browser, not in the link: only here could an authorization go on.
    if onward and len(onward) <= MAX_NEXT_LENGTH:
        flask.session[AFTER_RESET] = onward
    if form.validate_on_submit():
        with form.catching_refusals():
            password_reset.request(form.username.data)
            return redirect(url_for(".forgot_password", next=onward, sent=1), 303)
    return form.render(
        "auth/forgot_password.html",
        waiting=waiting,
        next=onward,
        sends_mail=mail.is_on(),
        has_forum=bool(settings.forum or settings.discourse),
    )


@blueprint.route("/reset-password", methods=["GET", "POST"])
def reset_password() -> ResponseReturnValue:
    token = _token()
    link, form, onward = password_reset.get_link(token), ResetForm(), _after_reset()
    user = link.user
    if form.validate_on_submit():
        with form.catching_refusals():
            session.sign_in_as(user, password_reset.complete(link, form.password.data, form.check))
            flash(_("Your password is changed. Other devices and apps are signed out."))
            return redirect(onward, 303)
    return form.render("auth/reset_password.html", user=user, token=token, **form.choices(user))


@blueprint.errorhandler(NotFound)
def dead_link(error: NotFound) -> ResponseReturnValue:
    db.session.rollback()
    return render_template("auth/dead_link.html", message=str(error)), 404


def _token() -> str:
    """The link's token. It leaves the address at once, so no Referer or link can carry it on."""
    if request.method == "POST":
        return request.form.get("token", "")
    endpoint = str(request.endpoint)
    if "token" in request.args:
        flask.session[endpoint] = request.args["token"][:MAX_TOKEN_LENGTH]
        abort(redirect(url_for(endpoint), 303))
    return str(flask.session.get(endpoint, ""))


def _after_reset() -> str:
    onward: str = flask.session.get(AFTER_RESET, "")
    has_lapsed = "request_id=" in onward and not flow.waiting_at(onward)
    return onward if onward and not has_lapsed else url_for("auth.home.index")
