from flask import Blueprint, abort, redirect, render_template, url_for
from flask.typing import ResponseReturnValue

from blueprints.web import language, session
from core.i18n import LANGUAGES
from core.runtime import settings
from models import AccountType
from services.accounts import profiles
from services.operations import checklist
from services.permissions import owes_second_factor

blueprint = Blueprint("home", __name__)


@blueprint.get("/")
def index() -> ResponseReturnValue:
    if sign_in := session.current_sign_in():
        if owes_second_factor(sign_in.user):
            return redirect(url_for("account.security.show"))
        steps = sign_in.user.is_admin and checklist.if_open(sign_in.user)
        if steps and not steps.has_app:
            return redirect(url_for("admin.overview.show"))
        is_member = sign_in.user.account_type is AccountType.USER
        return redirect(url_for("account.grants.index" if is_member else "console.apps.index"))
    return render_template("auth/home.html")


@blueprint.get("/developers")
def developers() -> ResponseReturnValue:
    return render_template("auth/developers.html", issuer=settings.issuer)


@blueprint.get("/language/<code>")
def switch_language(code: str) -> ResponseReturnValue:
    if code not in LANGUAGES:
        abort(404)
    language.remember(code)
    if sign_in := session.current_sign_in():
        profiles.choose_language(sign_in.user, code)
    return redirect(language.without_choice(session.next_path() or url_for(".index")))
