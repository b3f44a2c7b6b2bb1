"""Creating an account for an identity. `templates/auth/_new_account.html` draws its fields."""

from functools import partial
from typing import Any, ClassVar, Self

import flask
from flask import flash, request
from flask.typing import ResponseReturnValue

from blueprints.auth import invitation, sign_up_code
from blueprints.web.fields import EmailField, TextField
from blueprints.web.forms import Form
from core.i18n import _
from core.storage.database import any_row
from core.text.emails import email_key
from models import User
from services import accounts
from services.accounts import sign_up
from services.accounts.sign_up import rules
from services.errors import Forbidden, NotInvited
from services.upstreams import identities, unbound
from services.upstreams.identities import Arrival
from services.upstreams.kind import Person
from services.upstreams.unbound import Unbound


class NewAccountForm(Form):
    field_for: ClassVar[dict[str, str]] = {"username": "new_username"}

    new_username = TextField()
    email = EmailField()

    @classmethod
    def suggested_by(cls, arrival: Arrival) -> Self:
        person = arrival.person
        # Some logins are addresses, and some are student numbers, which apps need not learn.
        names = filter(None, map(_as_name, (person.username.partition("@")[0], person.name)))
        name = min(names, key=str.isdigit, default="")
        # Not by whether it is free, which only its proven holder may learn.
        email = "" if rules.email_problem(person.email or "") else person.email
        # A request that leaves the field out has not agreed to the address.
        return cls(new_username=name, email="" if request.method == "POST" else email)


def context(arrival: Arrival) -> dict[str, Any]:
    person = arrival.person
    # Only the holder of an address may learn that it has an account.
    email = person.email if person.email_verified else None
    refusal = _refusal(person)
    return {
        "can_create": refusal is None,
        "refusal": refusal,
        "why_not_invited": invitation.explain(refusal) if isinstance(refusal, NotInvited) else None,
        "holds_invitation": bool(invitation.held()),
        "asks_for_email": _must_ask_for_email(person),
        "known_email": email if email and any_row(User.email_key == email_key(email)) else None,
    }


def create(form: NewAccountForm, handle: str, found: Unbound) -> ResponseReturnValue:
    arrival, person = found.arrival, found.arrival.person
    is_typed = not person.email_verified or _must_ask_for_email(person)
    flask.session[sign_up_code.UNBOUND] = handle
    user = sign_up.through_provider(
        form.new_username.data,
        form.email.data if is_typed else person.email,
        email_verified=not is_typed,
        attach=partial(identities.attach, arrival=arrival),
        identity=sign_up_code.ARRIVALS.dump_json(arrival).decode(),
        vouched_until=found.expires_at,
        invitation=invitation.held(),
        answer=request.form.get("altcha", ""),
    )
    unbound.drop(handle)
    onward = sign_up_code.welcome(user, arrival)
    if form.email.data and not user.email:
        flash(_("That email is not available, so your account was made without one."), "warning")
    return onward


def _as_name(text: str) -> str:
    """Without what a name cannot have, such as emoji and spaces."""
    allowed = (letter for letter in text if not accounts.name_problem(f"a{letter}a"))
    name = "".join(allowed)[: accounts.MAX_NAME_LENGTH]
    return "" if accounts.name_problem(name) else name


def _must_ask_for_email(person: Person) -> bool:
    return sign_up.must_ask_for_email(person.email, email_verified=person.email_verified)


def _refusal(person: Person) -> Forbidden | NotInvited | None:
    try:
        sign_up.require_open(invitation.held())
        if _must_ask_for_email(person):
            sign_up.require_mail()
    except (Forbidden, NotInvited) as refusal:
        return refusal
    return None
