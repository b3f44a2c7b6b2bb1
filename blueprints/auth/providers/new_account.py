"""Creating an account for an identity. `templates/auth/_new_account.html` draws its fields."""

from typing import Any, ClassVar, Self

from flask.typing import ResponseReturnValue

from blueprints.auth import entry, federation
from blueprints.web.fields import TextField
from blueprints.web.forms import Form
from core.storage.database import any_row
from core.text.emails import email_key
from models import User
from services import accounts
from services.accounts import sign_up
from services.upstreams import identities, unbound
from services.upstreams.identities import Arrival


class NewAccountForm(Form):
    field_for: ClassVar[dict[str, str]] = {"username": "new_username"}

    new_username = TextField()

    @classmethod
    def suggested_by(cls, arrival: Arrival) -> Self:
        names = arrival.person.username, arrival.person.name
        return cls(new_username=next((n for n in names if not accounts.name_problem(n)), ""))


def context(arrival: Arrival) -> dict[str, Any]:
    person = arrival.person
    # Only the holder of an address may learn that it has an account.
    email = person.email if person.email_verified else None
    return {
        "can_create": sign_up.is_open(),
        "known_email": email if email and any_row(User.email_key == email_key(email)) else None,
    }


def create(form: NewAccountForm, handle: str, arrival: Arrival) -> ResponseReturnValue:
    user = sign_up.through_provider(
        form.new_username.data,
        arrival.person.email,
        email_verified=arrival.person.email_verified,
        attach=lambda user: identities.attach(user, arrival),
    )
    unbound.drop(handle)
    return entry.admit(user, federation.AMR, is_secondhand=arrival.person.is_secondhand)
