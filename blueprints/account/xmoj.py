from flask import Blueprint, flash, redirect, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.oauth import flow
from blueprints.web import headers, session
from blueprints.web.fields import TextField
from blueprints.web.forms import Form, confirm
from blueprints.web.session import actor
from core.i18n import _
from core.runtime import settings
from services.accounts import xmoj

blueprint = Blueprint("xmoj", __name__, url_prefix="/xmoj")
blueprint.before_request(xmoj.require_on)
blueprint.add_app_template_global(xmoj.is_on, "xmoj_is_on")
blueprint.add_app_template_global(xmoj.is_offered, "xmoj_is_offered")
blueprint.add_app_template_global(xmoj.is_asked_for, "xmoj_is_asked_for")


class SecretField(TextField):
    """Never sent back. As a password field, it would be filled and saved by the browser."""

    def _value(self) -> str:
        return ""


class BindForm(Form):
    username = TextField()
    session_id = SecretField()


@blueprint.route("", methods=["GET", "POST"])
def bind() -> ResponseReturnValue:
    user, next_path = actor(), session.next_path()
    if next_path:
        if user.xmoj_username or xmoj.is_fixed(user):
            return redirect(next_path, 303)
        # Where consent is remembered, this form ends at the app.
        headers.let_forms_leave()
    form = BindForm()
    if form.validate_on_submit():
        with form.catching_refusals():
            xmoj.bind(user, form.username.data, form.session_id.data)
            if not next_path:
                flash(_("Your XMOJ account is bound."))
            return redirect(next_path or url_for(".bind"), 303)
    return form.render(
        "account/xmoj_on_the_way.html" if next_path else "account/xmoj.html",
        waiting=flow.waiting_at(next_path),
        next=next_path,
        xmoj_url=settings.xmoj_url,
        is_fixed=xmoj.is_fixed(user),
    )


@blueprint.route("/unbind", methods=["GET", "POST"])
def unbind() -> ResponseReturnValue:
    if request.method == "POST":
        xmoj.unbind(actor())
        flash(_("Your XMOJ account is unbound."))
    elif actor().xmoj_username and not xmoj.is_fixed(actor()):
        return confirm(
            _("Unbind %(name)s?", name=actor().xmoj_username),
            _("Apps will no longer see this XMOJ account. You can bind it again later."),
            action=_("Unbind"),
            cancel=url_for(".bind"),
        )
    return redirect(url_for(".bind"), 303)
