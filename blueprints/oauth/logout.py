from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.web import headers, session
from oauth import logout
from oauth.requests.parameters import Parameters

blueprint = Blueprint("logout", __name__, url_prefix="/oauth/logout")


@blueprint.route("", methods=["GET", "POST"])
@session.csrf.exempt
def begin() -> ResponseReturnValue:
    parameters = Parameters(request.values.to_dict(flat=False))
    languages = " ".join(parameters.words("ui_locales")[:10]) or None
    handle, client_id = logout.begin(parameters)
    # A post from the app's site arrives without our cookies, which the redirect brings.
    finish = url_for(".finish", logout=handle, client_id=client_id, ui_locales=languages)
    return redirect(finish, 303)


@blueprint.route("/confirm", methods=["GET", "POST"])
def finish() -> ResponseReturnValue:
    headers.let_forms_leave()
    handle, sign_in = request.args.get("logout", ""), session.current_sign_in()
    # It is not spent, so that a second click ends at the app too. Without it, the person is asked.
    asked = logout.waiting.find(handle) or logout.Logout(None, None, None)
    if sign_in and asked.needs_confirmation(sign_in) and request.method != "POST":
        return render_template("auth/sign_out.html", app_name=asked.app_name, offers_staying=True)
    if sign_in and "stay" not in request.form:
        session.sign_out()
    if asked.return_url:
        return redirect(asked.return_url, 303)
    if "stay" in request.form:
        return redirect(url_for("auth.home.index"), 303)
    return render_template("oauth/signed_out.html")
