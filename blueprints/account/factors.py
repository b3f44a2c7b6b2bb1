"""Second factors: the authenticator app, passkeys and recovery codes."""

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.web import session, unsaved, user_agents
from blueprints.web.fields import TextField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.session import require_fresh_sign_in
from core.i18n import _
from models import Authenticator, Passkey, User
from services.sign_in import factors
from services.sign_in.factors import factor_changes, passkeys, totp
from services.upstreams import ways_in

SECURITY_PAGE = "account.security.show"

blueprint = Blueprint("factors", __name__)


class CodeForm(Form):
    otp = TextField()


class NameForm(Form):
    name = TextField()


class NewPasskeyForm(NameForm):
    credential = TextField()


@blueprint.route("/authenticator", methods=["GET", "POST"])
def set_up_app() -> ResponseReturnValue:
    sign_in, form = require_fresh_sign_in(), CodeForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            codes = totp.confirm(sign_in, form.otp.data)
            return _added(_("Your authenticator app is set up."), codes)
    seed = totp.draft_seed(sign_in)
    uri = totp.setup_uri(sign_in.user, seed)
    return form.render(
        "account/authenticator.html",
        seed=seed,
        uri=uri,
        qr_code=_qr_code(uri),
        factors=factors.of(sign_in.user),
    )


@blueprint.route("/authenticator/remove", methods=["GET", "POST"])
def remove_app() -> ResponseReturnValue:
    user = require_fresh_sign_in().user
    return _removal(user, totp.get_own(user), _("Remove your authenticator app?"))


@blueprint.route("/passkeys/new", methods=["GET", "POST"])
def add_passkey() -> ResponseReturnValue:
    sign_in = require_fresh_sign_in()
    # Before the device makes a key that could not be kept.
    passkeys.require_room(sign_in.user)
    options = passkeys.creation_options(sign_in.user, session.secret())
    form = NewPasskeyForm(name=user_agents.describe(request.user_agent.string))
    unsaved.refill(form)
    if form.validate_on_submit():
        with form.catching_refusals():
            codes = passkeys.add(sign_in, form.name.data, form.credential.data, session.secret())
            return _added(_("Your passkey is added."), codes)
    return form.render("account/new_passkey.html", passkey_options=options)


@blueprint.route("/passkeys/<int:passkey_id>", methods=["GET", "POST"])
def rename_passkey(passkey_id: int) -> ResponseReturnValue:
    passkey = passkeys.get_own(require_fresh_sign_in().user, passkey_id)
    form = NameForm(obj=passkey)
    unsaved.refill(form)
    if form.validate_on_submit():
        with form.catching_refusals():
            passkeys.rename(passkey, form.name.data)
            return done(_("Your changes are saved."), SECURITY_PAGE)
    return form.render("account/rename_passkey.html")


@blueprint.route("/passkeys/<int:passkey_id>/remove", methods=["GET", "POST"])
def remove_passkey(passkey_id: int) -> ResponseReturnValue:
    user = require_fresh_sign_in().user
    passkey = passkeys.get_own(user, passkey_id)
    return _removal(user, passkey, _("Remove the passkey %(name)s?", name=passkey.name))


@blueprint.route("/recovery-codes", methods=["GET", "POST"])
def renew_codes() -> ResponseReturnValue:
    user = require_fresh_sign_in().user
    if request.method != "POST":
        return confirm(
            _("Make new recovery codes?"),
            _("The ones that you have now will stop working."),
            action=_("Make new codes"),
            cancel=url_for(SECURITY_PAGE),
        )
    codes = factor_changes.renew_recovery_codes(user)
    return _added(_("Your old recovery codes no longer work."), codes)


def _added(message: str, codes: list[str]) -> ResponseReturnValue:
    if not codes:
        return done(message, SECURITY_PAGE)
    # Not after a redirect, which would mean keeping them somewhere in clear.
    return render_template("account/recovery_codes.html", message=message, codes=codes)


def _removal(user: User, factor: Authenticator | Passkey, question: str) -> ResponseReturnValue:
    if request.method == "POST":
        ways_in.remove_factor(user, factor)
        return done(_("It is removed."), SECURITY_PAGE)
    ways_in.require_removable(user, factor)
    if factors.of(user).count > 1:
        consequence = _("You will no longer be able to sign in with it.")
    elif user.password_hash or user.source:
        consequence = _(
            "It is your last second factor. Your password alone will be enough to sign in."
        )
    else:
        consequence = _("It is your last second factor. A provider alone will sign you in.")
    return confirm(question, consequence, action=_("Remove"), cancel=url_for(SECURITY_PAGE))


def _qr_code(uri: str) -> str:
    import segno

    # Dark on light in both themes, as scanners expect.
    return segno.make_qr(uri).svg_inline(omitsize=True, dark="#000", light="#fff")
