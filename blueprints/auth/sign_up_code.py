"""The last step of a sign-up that needs a verified email: typing the mailed code."""

from functools import partial

import flask
from flask import Blueprint, flash, redirect, render_template, url_for
from flask.typing import ResponseReturnValue
from pydantic import TypeAdapter
from werkzeug import Response

from blueprints.auth import entry, invitation
from blueprints.auth.providers import trips
from blueprints.oauth import flow
from blueprints.web import cookies, session
from blueprints.web.fields import EmailField, TextField
from blueprints.web.forms import Form, done
from core.i18n import _
from core.storage.database import db
from models import User
from services.accounts import email_verification, sign_up
from services.accounts.sign_up import email_codes
from services.errors import NotFound
from services.upstreams import identities, unbound
from services.upstreams.identities import Arrival

# Not in the session: a phone may close the browser while its owner reads the mail.
COOKIE = "sign_up"
# In the session: the handle of the first-time page that led here, which Back still reaches.
UNBOUND = "unbound"
ARRIVALS = TypeAdapter(Arrival)

blueprint = Blueprint("sign_up_code", __name__, url_prefix="/signup/code")


class CodeForm(Form):
    code = TextField()
    username = TextField()


class ResendForm(Form):
    email = EmailField()


@blueprint.app_template_global()
def waiting_sign_up() -> email_codes.Waiting | None:
    return email_codes.find(cookies.read(COOKIE))


@blueprint.app_errorhandler(sign_up.CodeSent)
def ask(sent: sign_up.CodeSent) -> Response:
    cookies.write(COOKIE, sent.handle, email_codes.LIFETIME)
    return redirect(url_for("auth.login.sign_up_code.enter", next=session.next_path()), 303)


@blueprint.route("", methods=["GET", "POST"])
def enter() -> ResponseReturnValue:
    # First, since a request that is made anew counts only a sign-in after that.
    flow.waiting_at(session.next_path())
    form, handle = CodeForm(), cookies.read(COOKIE)
    found = email_codes.get(handle)
    if form.validate_on_submit():
        with form.catching_refusals():
            arrival = _arrival_in(found)
            attach = partial(identities.attach, arrival=arrival) if arrival else None
            user = sign_up.confirm(
                handle,
                form.code.data,
                username=form.username.data,
                invitation=invitation.held(),
                attach=attach,
            )
            return welcome(user, arrival)
    return _page(form, form, ResendForm(formdata=None, email=found.email))


@blueprint.post("/again")
def send_again() -> ResponseReturnValue:
    handle = cookies.read(COOKIE)
    form = ResendForm(email=email_codes.get(handle).email)
    with form.catching_refusals():
        sent = sign_up.send_code_again(handle, form.email.data)
        message = _("We sent the code to %(email)s.", email=sent.email)
        return done(message, ".enter", next=session.next_path())
    return _page(form, CodeForm(formdata=None), form)


@blueprint.post("/cancel")
def cancel() -> ResponseReturnValue:
    # Another tab may have finished it.
    handle = cookies.read(COOKIE)
    email_codes.get(handle)
    email_codes.end(handle)
    unbound.drop(flask.session.pop(UNBOUND, ""))
    cookies.write(COOKIE, "", 0)
    message = _("The sign-up is cancelled. No account was made.")
    return done(message, "auth.login.sign_in", next=session.next_path())


@blueprint.errorhandler(NotFound)
def over(error: NotFound) -> ResponseReturnValue:
    db.session.rollback()
    # Back leads here from a sign-up that has succeeded.
    if session.current_sign_in() and not cookies.read(COOKIE):
        return entry.go_on()
    message = str(error) if cookies.read(COOKIE) else None
    return render_template("auth/sign_up_over.html", message=message, next=session.next_path()), 404


def welcome(user: User, arrival: Arrival | None = None) -> Response:
    """The end of every sign-up in a browser."""
    onward = trips.admit(user, arrival) if arrival else entry.admit(user, ["pwd"])
    invitation.forget()
    if cookies.read(COOKIE):
        cookies.write(COOKIE, "", 0)
    if email_verification.offer(user):
        flash(_("We sent a link to %(email)s. Open it to verify it.", email=user.email))
    return onward


def _arrival_in(found: email_codes.Waiting) -> Arrival | None:
    identity = found.applicant.identity
    return ARRIVALS.validate_json(identity) if identity else None


def _page(posted: Form, code_form: CodeForm, resend_form: ResendForm) -> Response:
    found = email_codes.get(cookies.read(COOKIE))
    return posted.render(
        "auth/sign_up_code.html",
        code_form=code_form,
        resend_form=resend_form,
        sign_up=found,
        arrival=_arrival_in(found),
        waiting=flow.waiting_at(session.next_path()),
        next=session.next_path(),
    )
