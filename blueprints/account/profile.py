from flask import Blueprint
from flask.typing import ResponseReturnValue
from wtforms import BooleanField

from blueprints.web.fields import TextField, UploadField
from blueprints.web.forms import Form, done
from blueprints.web.limits import takes_uploads
from blueprints.web.session import actor
from core.i18n import _
from services.accounts import profiles

blueprint = Blueprint("profile", __name__)


class ProfileForm(Form):
    display_name = TextField()
    avatar_file = UploadField()
    remove_avatar = BooleanField()


@blueprint.route("", methods=["GET", "POST"])
@takes_uploads
def edit() -> ResponseReturnValue:
    form = ProfileForm(display_name=actor().display_name)
    if form.validate_on_submit():
        with form.catching_refusals():
            profiles.update(
                actor(),
                form.display_name.data,
                form.avatar_file.read(),
                remove_avatar=form.remove_avatar.data,
            )
            return done(_("Your changes are saved."), ".edit")
    return form.render("account/profile.html")
