from typing import Any

from blueprints.web import session
from blueprints.web.fields import ChoiceField, EmailField, PasswordField, TextField
from blueprints.web.forms import Form
from models import User
from services.sign_in import factors, second_step
from services.sign_in.factors import passkeys


class SignInForm(Form):
    username = TextField()
    password = PasswordField()


class NewAccountForm(SignInForm):
    email = EmailField()


class SignUpForm(NewAccountForm):
    account_type = ChoiceField("user", "merchant", default="user")


class SecondFactorForm(Form):
    """A code, or a passkey's answer. `templates/auth/_second_factor.html` draws it."""

    otp = TextField()
    credential = TextField()
    # Whether the caller has shown a reset link, in place of the password.
    by_link = False

    def check(self, user: User) -> list[str]:
        if self.credential.data:
            return passkeys.check_as_second_factor(user, self.credential.data, session.secret())
        return second_step.check_code(
            user, self.otp.data, session.device_marks(), by_link=self.by_link
        )

    def choices(self, user: User) -> dict[str, Any]:
        options = passkeys.request_options(user, session.secret())
        return {"factors": factors.of(user), "passkey_options": options}
