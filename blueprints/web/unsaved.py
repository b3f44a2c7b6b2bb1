"""What was typed into a form that came too late, kept while its sender signs in again.

It waits in a cookie of its own, since a sign-in clears the session.
"""

from contextlib import suppress

from flask import flash, g, request
from itsdangerous import BadData, URLSafeTimedSerializer
from werkzeug.datastructures import MultiDict
from wtforms import Form

from blueprints.web import cookies, held_secrets
from core import crypto
from core.i18n import _
from models import User

COOKIE = "unsaved"
LIFETIME = 30 * 60
# A proxy gives all of a reply's headers 4 kB.
MAX_LENGTH = 2000
SECRETS = ("csrf_token", "password", "current_password", "otp", "credential", "config_file")


def keep(user: User) -> None:
    # A button alone has nothing to check, and leads back to its question.
    if request.form.keys() <= {"csrf_token", "form_id"}:
        return
    hidden = {*SECRETS, *held_secrets.NAMES}
    typed = {name: values for name, values in request.form.lists() if name not in hidden}
    if held := held_secrets.seal(user, request.form):
        typed[held_secrets.FIELD] = [held]
    signer = _signer(user)
    signed = signer.dumps(typed)
    cookies.write(COOKIE, signed if len(signed) <= MAX_LENGTH else signer.dumps({}), LIFETIME)


def take(user: User) -> None:
    """If the person is back at that form, say that it still has to be sent."""
    with suppress(BadData):
        g.unsaved = _signer(user).loads(cookies.read(COOKIE), max_age=LIFETIME)
        cookies.write(COOKIE, "", 0)
        flash(_("Nothing was changed yet. Check this form, and send it again."), "warning")


def refill(form: Form) -> None:
    if typed := g.get("unsaved"):
        form.process(MultiDict(typed))


def _signer(user: User) -> URLSafeTimedSerializer:
    return URLSafeTimedSerializer(crypto.derive_key("unsaved form"), f"{user.sub} {request.path}")
