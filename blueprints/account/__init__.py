"""The pages where people look after their own account."""

from flask import Blueprint

from blueprints.account import data, devices, grants, history, profile, security, xmoj
from blueprints.web.session import require_sign_in

blueprint = Blueprint("account", __name__, url_prefix="/account")
for part in (profile, security, grants, devices, history, xmoj, data):
    blueprint.register_blueprint(part.blueprint)


@blueprint.before_request
def admit_the_signed_in() -> None:
    require_sign_in()
