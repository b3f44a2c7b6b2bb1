"""Helping someone who is locked out."""

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.web.forms import confirm, done
from blueprints.web.session import require_fresh_sign_in
from core.i18n import _
from services.accounts import password_reset, user_admin
from services.sign_in import factors
from services.sign_in.factors import factor_changes

blueprint = Blueprint("recovery", __name__, url_prefix="/<int:user_id>")
blueprint.add_app_template_global(factors.has_any, "has_second_factor")


@blueprint.route("/reset-link", methods=["GET", "POST"])
def issue_link(user_id: int) -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    user = user_admin.get(admin, user_id)
    if request.method != "POST":
        return confirm(
            _("Issue a reset link for %(name)s?", name=user.username),
            _("Whoever has the link can set the password. Make sure that you know who is asking."),
            action=_("Issue link"),
            cancel=url_for("admin.users.show", user_id=user_id),
        )
    link = password_reset.issue_link(admin, user)
    return render_template("admin/reset_link.html", user=user, link=link)


@blueprint.route("/remove-factors", methods=["GET", "POST"])
def remove_factors(user_id: int) -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    user = user_admin.get(admin, user_id)
    if request.method != "POST":
        return confirm(
            _("Remove the second factors of %(name)s?", name=user.username),
            _(
                "They are signed out everywhere, and the password alone will let them in. Make sure"
                " that you know who is asking."
            ),
            action=_("Remove second factors"),
            cancel=url_for("admin.users.show", user_id=user_id),
        )
    factor_changes.remove_all(admin, user)
    return done(_("The second factors are removed."), "admin.users.show", user_id=user_id)
