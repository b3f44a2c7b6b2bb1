"""The pages where admins run the site."""

from flask import Blueprint, redirect, url_for
from werkzeug import Response

from blueprints.admin import (
    apis,
    apps,
    audit,
    bridge,
    forum,
    mail,
    organizations,
    overview,
    scopes,
    sign_up,
    site,
    upstreams,
    users,
)
from blueprints.web.session import actor
from services.permissions import owes_second_factor, require_admin

blueprint = Blueprint("admin", __name__, url_prefix="/admin")
for part in (
    overview,
    upstreams,
    users,
    organizations,
    apps,
    scopes,
    apis,
    forum,
    mail,
    site,
    sign_up,
    bridge,
    audit,
):
    blueprint.register_blueprint(part.blueprint)


@blueprint.before_request
def admit_admins_only() -> Response | None:
    if owes_second_factor(actor()):
        return redirect(url_for("account.security.show"), 303)
    require_admin(actor())
    return None
