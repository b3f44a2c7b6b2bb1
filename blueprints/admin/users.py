from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from blueprints.account.identities import ask_to_unbind
from blueprints.admin import recovery
from blueprints.web import unsaved
from blueprints.web.fields import ChoiceField, LinesField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.pages import page_number, search_text
from blueprints.web.session import actor, require_fresh_sign_in
from core.i18n import _
from models import AccountType
from services.accounts import deletion, user_admin
from services.audit import audit_search
from services.upstreams import catalogue, identities, providers, ways_in

blueprint = Blueprint("users", __name__, url_prefix="/users")
blueprint.register_blueprint(recovery.blueprint)


class GroupsForm(Form):
    groups = LinesField()


class TypeForm(Form):
    account_type = ChoiceField(*AccountType)


@blueprint.get("")
def index() -> ResponseReturnValue:
    only = (user_admin.FILTERS | ways_in.filters()).get(request.args.get("show", ""))
    page = user_admin.list_all(actor(), search_text(), only, page_number())
    by_provider = [
        (f"only:{each.id}", _("Only by %(provider)s", provider=providers.title(each)))
        for each in catalogue.everything().values()
    ]
    return render_template("admin/users.html", page=page, by_provider=by_provider)


@blueprint.get("/<int:user_id>")
def show(user_id: int) -> ResponseReturnValue:
    user = user_admin.get(actor(), user_id)
    return render_template("admin/user.html", user=user, events=audit_search.latest(actor(), user))


@blueprint.route("/<int:user_id>/type", methods=["GET", "POST"])
def change_type(user_id: int) -> ResponseReturnValue:
    user = user_admin.get(require_fresh_sign_in().user, user_id)
    form = TypeForm(obj=user)
    unsaved.refill(form)
    if form.validate_on_submit():
        with form.catching_refusals():
            user_admin.set_type(actor(), user, AccountType(form.account_type.data))
            if not actor().is_admin:
                return done(_("You are no longer an admin."), "account.profile.edit")
            return done(_("Your changes are saved."), ".show", user_id=user_id)
    return form.render("admin/user_type.html", user=user)


@blueprint.route("/<int:user_id>/groups", methods=["GET", "POST"])
def change_groups(user_id: int) -> ResponseReturnValue:
    user = user_admin.get(require_fresh_sign_in().user, user_id)
    form = GroupsForm(obj=user)
    unsaved.refill(form)
    if form.validate_on_submit():
        with form.catching_refusals():
            user_admin.set_groups(actor(), user, form.groups.lines)
            return done(_("Your changes are saved."), ".show", user_id=user_id)
    return form.render("admin/user_groups.html", user=user)


@blueprint.route("/<int:user_id>/identities/<int:identity_id>/unbind", methods=["GET", "POST"])
def unbind(user_id: int, identity_id: int) -> ResponseReturnValue:
    sign_in = require_fresh_sign_in()
    user = user_admin.get(sign_in.user, user_id)
    identity = identities.get(user, identity_id)
    if request.method == "POST":
        identities.unbind(sign_in, identity)
        return done(_("It is unbound."), ".show", user_id=user_id)
    consequences = [_("It will no longer sign them in, and they are signed out everywhere.")]
    if not ways_in.has_another(user, besides=identity):
        consequences.append(_("They have no other way in, so give them a reset link."))
    return ask_to_unbind(identity, *consequences, cancel=url_for(".show", user_id=user_id))


@blueprint.route("/<int:user_id>/disable", methods=["GET", "POST"])
def disable(user_id: int) -> ResponseReturnValue:
    user = user_admin.get(actor(), user_id)
    if request.method != "POST":
        return confirm(
            _("Disable %(name)s?", name=user.username),
            _("Their sign-ins and tokens end at once. Enabling the account brings none back."),
            action=_("Disable account"),
            cancel=url_for(".show", user_id=user_id),
        )
    user_admin.disable(actor(), user)
    return done(_("%(name)s is disabled.", name=user.username), ".show", user_id=user_id)


@blueprint.route("/<int:user_id>/enable", methods=["GET", "POST"])
def enable(user_id: int) -> ResponseReturnValue:
    user = user_admin.get(require_fresh_sign_in().user, user_id)
    # Its button posts at once. This page is for an admin who had to sign in again first.
    if request.method != "POST":
        return confirm(
            _("Enable %(name)s?", name=user.username),
            _("They will be able to sign in again."),
            action=_("Enable account"),
            cancel=url_for(".show", user_id=user_id),
        )
    user_admin.enable(actor(), user)
    return done(_("%(name)s is enabled.", name=user.username), ".show", user_id=user_id)


@blueprint.route("/<int:user_id>/delete", methods=["GET", "POST"])
def delete(user_id: int) -> ResponseReturnValue:
    user = user_admin.get(require_fresh_sign_in().user, user_id)
    name = user.username
    if request.method != "POST":
        consequence = _("Remove the account and its data, for good.")
        if count := deletion.count_doomed_apps(user):
            consequence = _(
                "This cannot be undone. Apps that only they look after are deleted too: %(count)d.",
                count=count,
            )
        return confirm(
            _("Delete %(name)s?", name=name),
            consequence,
            action=_("Delete account"),
            cancel=url_for(".show", user_id=user_id),
        )
    deletion.delete_account(actor(), user)
    return done(_("%(name)s was deleted.", name=name), ".index")
