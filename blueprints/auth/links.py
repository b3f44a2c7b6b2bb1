"""Where mailed links lead: verifying an email, and resetting a password."""

import flask
from flask import Blueprint, abort, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.auth import binding
from blueprints.auth.forms import SecondFactorForm
from blueprints.oauth import flow
from blueprints.web import cookies, headers, session
from blueprints.web.fields import PasswordField, TextField
from blueprints.web.forms import Form, done
from core.i18n import _
from core.storage.database import db
from models import AccountLink, LinkPurpose
from services import mail, sources
from services.accounts import challenge, email_verification, links, password_reset
from services.errors import NotFound

AFTER_RESET = "after_reset"
# What waits in a browser has to fit in a cookie.
MAX_OPEN_LINKS = 8
MAX_NEXT_LENGTH = 1500

blueprint = Blueprint("links", __name__)
blueprint.before_request(headers.let_forms_leave)


class ForgotForm(Form):
    username = TextField()


class ResetForm(SecondFactorForm):
    by_link = True
    password = PasswordField()


@blueprint.route("/verify-email", methods=["GET", "POST"])
def verify_email() -> ResponseReturnValue:
    token, link = _opened(LinkPurpose.VERIFY_EMAIL)
    sign_in = session.current_sign_in()
    holder = sign_in.user if sign_in and sign_in.user_id == link.user_id else None
    # Mail scanners open links, so opening one changes nothing.
    if request.method == "POST" and holder:
        email_verification.confirm(holder, link)
        return done(_("Your email is verified."), "account.security.show")
    page = render_template("auth/verify_email.html", user=link.user, token=token, holder=holder)
    return page, 403 if request.method == "POST" else 200


@blueprint.route("/forgot-password", methods=["GET", "POST"])
def forgot_password() -> ResponseReturnValue:
    onward, form = session.next_path(), ForgotForm()
    waiting = flow.waiting_at(onward)
    # Kept in this browser, not in the link: only here could an authorization go on.
    if onward and len(onward) <= MAX_NEXT_LENGTH:
        flask.session[AFTER_RESET] = onward
    if form.validate_on_submit():
        with form.catching_refusals():
            challenge.require(request.form.get("altcha", ""))
            password_reset.request(form.username.data, session.device_marks())
            return redirect(url_for(".forgot_password", next=onward, sent=1), 303)
    return form.render(
        "auth/forgot_password.html",
        waiting=waiting,
        next=onward,
        sends_mail=mail.is_on(),
        has_forum=any("credentials" in each.changed_elsewhere() for each in sources.turned_on()),
    )


@blueprint.route("/reset-password", methods=["GET", "POST"])
def reset_password() -> ResponseReturnValue:
    token, link = _opened(LinkPurpose.RESET_PASSWORD)
    user, form, onward = link.user, ResetForm(), _after_reset()
    if form.validate_on_submit():
        with form.catching_refusals():
            session.sign_in_as(user, password_reset.complete(link, form.password.data, form.check))
            flash(_("Your password is changed. Other devices and apps are signed out."))
            return redirect(binding.after_sign_in(onward), 303)
    return form.render("auth/reset_password.html", user=user, token=token, **form.choices(user))


@blueprint.errorhandler(NotFound)
def dead_link(error: NotFound) -> ResponseReturnValue:
    db.session.rollback()
    return render_template("auth/dead_link.html", message=str(error)), 404


def _opened(purpose: LinkPurpose) -> tuple[str, AccountLink]:
    """The link that this page is about.

    Its token leaves the address at once, so that no Referer or link can carry it on. It waits in a
    cookie, which outlasts signing in, and `n` says which of the browser's links a tab is showing.
    """
    held = dict(enumerate(filter(None, cookies.read(purpose).split("."))))
    given = (request.form if request.method == "POST" else request.args).get("token")
    token = held.get(request.args.get("n", 0, type=int)) if given is None else given
    if token is None:
        abort(flask.make_response(render_template("auth/lost_link.html"), 404))
    link = links.get(token, purpose)
    if given and request.method != "POST":
        tokens = [*held.values()] if len(held) < MAX_OPEN_LINKS else []
        tokens = list(dict.fromkeys([*tokens, token]))
        cookies.write(purpose, ".".join(tokens), max_age=None)
        abort(redirect(url_for(str(request.endpoint), n=tokens.index(token) or None), 303))
    return token, link


def _after_reset() -> str:
    onward: str = flask.session.get(AFTER_RESET, "")
    has_lapsed = "request_id=" in onward and not flow.waiting_at(onward)
    return onward if onward and not has_lapsed else url_for("auth.home.index")
