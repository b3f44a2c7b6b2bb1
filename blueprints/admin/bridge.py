"""Installing the bridge, and choosing whether forum passwords are still taken here."""

from flask import Blueprint, Response, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.auth import federation
from blueprints.web import headers, pages
from blueprints.web.forms import Form, confirm, done
from blueprints.web.session import require_fresh_sign_in, require_sign_in
from core.i18n import _
from services.errors import Conflict, InvalidInput, Unavailable
from services.site.connections import FORUM
from services.sources.forums import SOURCE, bridge
from services.sources.forums.bridge import checks, script, trial

NOTABLE_SECONDS_OFF = 60

blueprint = Blueprint("bridge", __name__, url_prefix="/forum/bridge")


@blueprint.route("", methods=["GET", "POST"])
def show() -> ResponseReturnValue:
    """Its forms all post here, so that a sign-in that has gone stale leads back to a page."""
    sign_in, form, action = require_fresh_sign_in(), Form(), request.form.get("action")
    headers.let_forms_leave()
    if form.validate_on_submit():
        with form.catching_refusals():
            if action == "download":
                return _file(script.write(sign_in.user, federation.return_url(SOURCE), _test_url()))
            if action == "test":
                return redirect(trial.begin(sign_in, _test_url()), 303)
            if action in ("passwords_on", "passwords_off"):
                bridge.set_passwords(sign_in.user, allowed=action == "passwords_on")
                return done(_("Your changes are saved."), ".show")
    forum = FORUM.current()
    return form.render(
        "admin/bridge.html",
        forum=forum,
        has_bridge=bridge.exists_for(forum),
        address=bridge.is_possible(forum) and bridge.url(),
        state=bridge.state(),
        is_on=bridge.is_installed(),
        takes_passwords=bridge.takes_passwords(),
        questions=forum and bridge.is_installed() and checks.count_questions(forum),
    )


@blueprint.get("/result")
def finish_test() -> ResponseReturnValue:
    # The test began on a fresh sign-in, and signing in at the forum may have taken a while.
    try:
        result = trial.finish(require_sign_in(), request.args, _test_url())
    except (InvalidInput, Conflict, Unavailable) as refusal:
        flash(str(refusal), "warning")
        return redirect(url_for(".show"), 303)
    if result.seconds_off > NOTABLE_SECONDS_OFF:
        drift = _(
            "The forum's clock is %(seconds)d seconds from ours. At five minutes, signing in stops"
            " working.",
            seconds=result.seconds_off,
        )
        flash(drift, "warning")
    found = _("The bridge works, and is on. The forum knows you as %(name)s.", name=result.username)
    return done(found, ".show", tested=1)


@blueprint.route("/off", methods=["GET", "POST"])
def turn_off() -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    if request.method == "POST":
        bridge.turn_off(admin)
        return done(_("The bridge is off. You can delete paifang.php from the forum."), ".show")
    return confirm(
        _("Turn the bridge off?"),
        _("Forum passwords will be on, and members will type them here. Nobody is signed out."),
        action=_("Turn off"),
        cancel=url_for(".show"),
    )


@blueprint.route("/secret", methods=["GET", "POST"])
def replace_secret() -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    if request.method == "POST":
        bridge.replace_secret(admin)
        return done(_("The old file no longer works. Download the new one, and test it."), ".show")
    return confirm(
        _("Replace the bridge's secret?"),
        _(
            "The file at the forum stops working at once. If forum passwords are off, members"
            " cannot sign in until the new one has passed its test."
        ),
        action=_("Replace secret"),
        cancel=url_for(".show"),
    )


def _test_url() -> str:
    return pages.at_issuer(url_for(".finish_test"))


def _file(text: str) -> Response:
    disposition = {"Content-Disposition": f'attachment; filename="{bridge.FILE_NAME}"'}
    return Response(text, mimetype="application/octet-stream", headers=disposition)
