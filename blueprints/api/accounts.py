import secrets

from flask import request

from blueprints.api import shapes
from blueprints.api.operations import operation
from blueprints.web.json import JsonBlueprint
from core.i18n import LANGUAGES
from models import AccountType, User
from services.accounts import email_verification, sign_up
from services.sign_in import authentication, console_tokens, second_step

blueprint = JsonBlueprint("accounts", __name__, url_prefix="/api/v1/auth")


@blueprint.post("/login")
@operation()
def login(body: shapes.Login) -> shapes.Session:
    """Sign in, for a console token."""
    user = authentication.check_password(body.email, body.password)
    return _session(user, ["pwd", *second_step.check_if_needed(user, body.otp)])


@blueprint.post("/register")
@operation(201)
def register(body: shapes.SignUp) -> shapes.Session:
    """Create an account, where sign-up is open."""
    # Not taken from the email: apps see the name without the `email` scope.
    username = body.username or f"{body.account_type}-{secrets.token_hex(5)}"
    kind = AccountType(body.account_type)
    user = sign_up.with_password(username, body.email, body.password, kind)
    # The reply is for a program, but the mail is for a person.
    email_verification.offer(user, request.accept_languages.best_match(LANGUAGES))
    return _session(user, ["pwd"])


def _session(user: User, amr: list[str]) -> shapes.Session:
    return shapes.Session(
        user=shapes.Account.of(user),
        token=console_tokens.issue(user, amr, request.user_agent.string),
        expires_in=console_tokens.LIFETIME,
    )
