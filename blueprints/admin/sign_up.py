from flask import Blueprint, request, url_for
from flask.typing import ResponseReturnValue
from wtforms import BooleanField

from blueprints.web import pages, unsaved
from blueprints.web.fields import LinesField, NumberField, TextField
from blueprints.web.forms import Form, confirm, done
from blueprints.web.session import actor, require_fresh_sign_in
from core.i18n import _
from services import mail, site
from services.accounts import challenge
from services.accounts.sign_up import invitations, rules

blueprint = Blueprint("sign_up", __name__, url_prefix="/sign-up")


class RulesForm(Form):
    verified_email = BooleanField()
    email_domains = LinesField()
    by_invitation = BooleanField()
    challenge = BooleanField()


class InvitationForm(Form):
    note = TextField()
    max_uses = NumberField()
    days = NumberField()


@blueprint.route("", methods=["GET", "POST"])
def edit() -> ResponseReturnValue:
    admin, form = require_fresh_sign_in().user, RulesForm(obj=site.current())
    unsaved.refill(form)
    if form.validate_on_submit():
        with form.catching_refusals():
            rules.update(
                admin,
                verified_email=form.verified_email.data,
                email_domains=form.email_domains.data,
                by_invitation=form.by_invitation.data,
                bot_check=form.challenge.data,
            )
            return done(_("Your changes are saved."), ".edit")
    return form.render(
        "admin/sign_up.html", sends_mail=mail.is_on(), can_challenge=challenge.is_possible()
    )


@blueprint.route("/invitations", methods=["GET", "POST"])
def invite() -> ResponseReturnValue:
    form, link = InvitationForm(max_uses=1, days=7), None
    if form.validate_on_submit():
        with form.catching_refusals():
            uses, days = form.max_uses.number, form.days.number
            token = invitations.create(actor(), form.note.data, uses, days)
            # No redirect: only this reply can show the token. It is in the query, which logs omit.
            link = pages.at_issuer(url_for("auth.login.sign_up", invitation=token))
    page = invitations.list_all(actor(), pages.page_number())
    return form.render("admin/sign_up_invitations.html", link=link, page=page)


@blueprint.route("/invitations/<int:sign_up_invitation_id>/withdraw", methods=["GET", "POST"])
def withdraw(sign_up_invitation_id: int) -> ResponseReturnValue:
    invitation = invitations.get(actor(), sign_up_invitation_id)
    if request.method != "POST":
        return confirm(
            _("Withdraw this invitation?"),
            _("Its link stops working at once. Accounts that were made with it stay."),
            action=_("Withdraw invitation"),
            cancel=url_for(".invite"),
        )
    invitations.withdraw(actor(), invitation)
    return done(_("The invitation was withdrawn."), ".invite")
