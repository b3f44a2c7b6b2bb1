import secrets

from flask import request

from blueprints.api import shapes
from blueprints.api.operations import operation
from blueprints.web.json import JsonBlueprint
from core.i18n import LANGUAGES
from models import AccountType, User
from services import site
from services.accounts import challenge, email_verification, sign_up
from services.accounts.sign_up import email_codes, rules
from services.sign_in import authentication, console_tokens, second_step

blueprint = JsonBlueprint("accounts", __name__, url_prefix="/api/v1/auth")


@blueprint.post("/login")
@operation()
def login(body: shapes.Login) -> shapes.Session:
    """Sign in, for a console token."""
    user = authentication.check_password(body.email, body.password)
    return _session(user, ["pwd", *second_step.check_if_needed(user, body.otp)])


@blueprint.get("/register")
@operation()
def sign_up_rules() -> shapes.SignUpRules:
    """What sign-up asks for."""
    asked = site.current()
    return shapes.SignUpRules(
        account_types=[kind.value for kind in rules.account_types()],
        verified_email=asked.needs_verified_email,
        email_domains=asked.email_domains,
        invitation=asked.by_invitation,
        challenge=asked.challenge,
    )


@blueprint.get("/challenge")
@operation()
def new_challenge() -> shapes.Challenge:
    """A proof of work, whose answer pays for one try at signing up."""
    return shapes.Challenge(challenge=challenge.new())


@blueprint.post("/register")
@operation(201, accepted=shapes.WaitingSignUp)
def register(body: shapes.SignUp) -> shapes.Session | shapes.WaitingSignUp:
    """Create an account, where sign-up is open."""
    # Not taken from the email: apps see the name without the `email` scope.
    username = body.username or f"{body.account_type}-{secrets.token_hex(5)}"
    try:
        user = sign_up.with_password(
            username,
            body.email,
            body.password,
            AccountType(body.account_type),
            invitation=body.invitation or "",
            answer=body.altcha or "",
            language=_language_of_mail(),
        )
    except sign_up.CodeSent as sent:
        return _waiting(sent.handle)
    email_verification.offer(user, _language_of_mail())
    return _session(user, ["pwd"])


@blueprint.post("/register/confirm")
@operation(201)
def confirm_sign_up(body: shapes.SignUpCode) -> shapes.Session:
    """Finish a sign-up with the code that was mailed."""
    user = sign_up.confirm(body.sign_up, body.code, username=body.username or "")
    return _session(user, ["pwd"])


@blueprint.post("/register/resend")
@operation(202)
def resend_code(body: shapes.SignUpResend) -> shapes.WaitingSignUp:
    """Mail a sign-up's code again."""
    sign_up.send_code_again(body.sign_up, body.email)
    return _waiting(body.sign_up)


def _language_of_mail() -> str | None:
    """The reply is for a program, but the mail is for a person."""
    return request.accept_languages.best_match(LANGUAGES)


def _waiting(handle: str) -> shapes.WaitingSignUp:
    found = email_codes.get(handle)
    return shapes.WaitingSignUp(sign_up=handle, email=found.email, expires_in=found.seconds_left)


def _session(user: User, amr: list[str]) -> shapes.Session:
    return shapes.Session(
        user=shapes.Account.of(user),
        token=console_tokens.issue(user, amr, request.user_agent.string),
        expires_in=console_tokens.LIFETIME,
    )
