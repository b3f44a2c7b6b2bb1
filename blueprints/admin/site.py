from dataclasses import fields, replace

from flask import Blueprint
from flask.typing import ResponseReturnValue
from wtforms import BooleanField

from blueprints.web import unsaved
from blueprints.web.fields import ChoiceField, NumberField, TextField, UploadField
from blueprints.web.forms import Form, done
from blueprints.web.limits import takes_uploads
from blueprints.web.session import require_fresh_sign_in
from core.i18n import _
from services import site
from services.site import Site

blueprint = Blueprint("site", __name__)


class SiteForm(Form):
    name = TextField()
    logo_file = UploadField()
    remove_logo = BooleanField()
    sign_up = ChoiceField("everyone", "users", "nobody")
    app_registration = ChoiceField("everyone", "merchants")
    open_registration = BooleanField()
    admins_need_second_factor = BooleanField()
    app_quota = NumberField()

    def applied_to(self, current: Site) -> Site:
        values = {item.name: self[item.name].data for item in fields(Site) if item.name in self}
        values["app_quota"] = self.app_quota.number
        return replace(
            current, **values, logo_id=None if self.remove_logo.data else current.logo_id
        )


@blueprint.route("/settings", methods=["GET", "POST"])
@takes_uploads
def edit() -> ResponseReturnValue:
    admin, current = require_fresh_sign_in().user, site.current()
    form = SiteForm(obj=current)
    unsaved.refill(form)
    if form.validate_on_submit():
        with form.catching_refusals():
            site.update(admin, form.applied_to(current), form.logo_file.read())
            return done(_("Your changes are saved."), ".edit")
    return form.render("admin/settings.html")
