from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue
from flask_wtf.csrf import CSRFError
from werkzeug import Response

from blueprints.auth import entry, federation, invitation, sign_up_code
from blueprints.auth.forms import SignInForm, SignUpForm
from blueprints.oauth import closed, flow
from blueprints.web import errors, headers, session
from core.i18n import _
from core.text import comparison_key
from core.text.emails import email_key
from models import AccountType
from services.accounts import sign_up
from services.accounts.sign_up import domains, rules
from services.errors import Forbidden, NotInvited
from services.sign_in import authentication
from services.sign_in.factors import passkeys

blueprint = Blueprint("login", __name__)
blueprint.before_request(headers.let_forms_leave)
blueprint.register_blueprint(sign_up_code.blueprint)
blueprint.app_errorhandler(NotInvited)(invitation.ask)
blueprint.add_app_template_global(rules.lacks_mail, "sign_up_lacks_mail")
blueprint.add_app_template_global(domains.describe, "describe_domains")


@blueprint.route("/login", methods=["GET", "POST"])
def sign_in() -> ResponseReturnValue:
    # First, since a request that is made anew counts only a sign-in after that.
    waiting = flow.waiting_at(session.next_path())
    hint = waiting.request.login_hint if waiting else None
    form = SignInForm(username=hint or request.args.get("login_hint"))
    if form.validate_on_submit():
        with form.catching_refusals():
            if "credential" in request.form:
                return entry.let_in(*passkeys.sign_in(request.form["credential"], session.secret()))
            user = authentication.check_password(
                form.username.data, form.password.data, session.device_marks()
            )
            return entry.admit(user, ["pwd"])
    return _sign_in_page(form, waiting)


def _sign_in_page(form: SignInForm, waiting: flow.Waiting | None) -> Response:
    return form.render(
        "auth/sign_in.html",
        waiting=waiting or flow.require_open_at(session.next_path()),
        next=session.next_path(),
        passkey_options=passkeys.request_options(None, session.secret()),
        can_sign_up=may_sign_up(),
    )


@blueprint.route("/signup", methods=["GET", "POST"], endpoint="sign_up")
def create_account() -> ResponseReturnValue:
    invitation.take_from_address()
    waiting = flow.waiting_at(session.next_path())
    types = rules.account_types()
    if not types:
        return _sign_up_is_closed()
    sign_up.require_open(invitation.held())
    sign_up.require_mail()
    form = SignUpForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            user = sign_up.with_password(
                form.username.data,
                form.email.data,
                form.password.data,
                AccountType(form.account_type.data),
                invitation=invitation.held(),
                answer=request.form.get("altcha", ""),
            )
            return sign_up_code.welcome(user)
    return form.render(
        "auth/sign_up.html",
        waiting=waiting or flow.require_open_at(session.next_path()),
        next=session.next_path(),
        # A merchant could not approve the app that is waiting.
        offer_merchant=AccountType.MERCHANT in types and not waiting,
    )


@blueprint.app_template_global()
def may_sign_up() -> bool:
    """Whether the form could succeed, in this browser."""
    return sign_up.is_open(invitation.held()) and not rules.lacks_mail()


def _sign_up_is_closed() -> ResponseReturnValue:
    message, forums = _("This site does not take new sign-ups."), federation.forum_pages()
    if not forums:
        raise Forbidden(message)
    title = _("Join at %(forum)s", forum=forums[0].title)
    onward = {"again": forums[0].sign_up_url, "again_label": _("Create an account")}
    return render_template("error.html", title=title, message=message, **onward), 403


@blueprint.route("/logout", methods=["GET", "POST"])
def sign_out() -> ResponseReturnValue:
    current = session.current_sign_in()
    if request.method != "POST" and current:
        return render_template("auth/sign_out.html")
    if request.method == "POST":
        session.sign_out()
    if current:
        federation.warn_of_session_left(current)
    return redirect(url_for(".sign_in"), 303)


@blueprint.errorhandler(CSRFError)
def outdated(error: CSRFError) -> ResponseReturnValue:
    """A sign-in or sign-out outdates the forms in other tabs, and so does the browser's restart."""
    if not ("csrf_token" in request.form and session.has_cookies()):
        return errors.stale_form(error)
    sign_in = session.current_sign_in()
    if request.endpoint == "auth.login.sign_out":
        return errors.stale_form(error) if sign_in else redirect(url_for(".sign_in"), 303)
    if sign_in is None:
        return _draw_again(error)
    user, typed = sign_in.user, request.form.get("username", "")
    if comparison_key(typed) == user.username_key or email_key(typed) == user.email_key:
        return entry.go_on()
    if not flow.waiting_at(session.next_path()):
        return errors.stale_form(error)
    # Going on could give the app an account other than the one that was meant.
    flash(
        _(
            "You signed in as %(name)s in another tab. Sign in again here, with the account that"
            " this app should get.",
            name=user.username,
        )
    )
    return redirect(url_for("auth.login.sign_in", next=session.next_path()), 303)


def _draw_again(error: CSRFError) -> ResponseReturnValue:
    if request.endpoint != "auth.login.sign_in":
        return errors.stale_form(error)
    # The CSRF check came before this blueprint's own hook.
    headers.let_forms_leave()
    form = SignInForm()
    form.form_errors.append(_("This form was out of date. Enter your password again."))
    try:
        return _sign_in_page(form, None)
    except flow.Closed as refusal:
        # Flask looks for no handler of what a handler raises.
        return closed.explain(refusal)
