"""A provider's form, which has the fields that its kind declares."""

from typing import Any

from flask import Blueprint, request
from flask.typing import ResponseReturnValue
from wtforms import BooleanField, Field, ValidationError, widgets

from blueprints.auth.providers.trips import callback_url
from blueprints.web import held_secrets, unsaved
from blueprints.web.fields import PasswordField, TextField
from blueprints.web.forms import Form, done
from blueprints.web.session import actor, require_fresh_sign_in
from core.i18n import _
from core.settings.upstreams import Upstream
from services.upstreams import managing
from services.upstreams.kinds import KINDS
from services.upstreams.typed import SECRETS, fields_of

SHOW = "admin.upstreams.pages.show"

blueprint = Blueprint("editing", __name__)


class SettingField(TextField):
    def process_data(self, value: object) -> None:
        words = value if isinstance(value, list) else [] if value is None else [value]
        self.data = " ".join(map(str, words))


class HiddenField(TextField):
    widget = widgets.HiddenInput()


class ProviderForm(Form):
    held = HiddenField()
    version = HiddenField()
    confirmed = HiddenField()

    def validate_held(self, held: Field) -> None:
        if held.data and not self.held_secrets():
            held.data = ""
            self.form_errors.append(_("The page was open for too long. Enter the secret again."))
            raise ValidationError

    def held_secrets(self) -> dict[str, str]:
        return held_secrets.unseal(actor(), self.held.data) or {}

    def typed(self) -> dict[str, Any]:
        typed = dict(self.data)
        for name, secret in self.held_secrets().items():
            # Emptying its ID is the way to take a held secret back.
            if typed.get(name) or typed.get(SECRETS[name][0]):
                typed[name] = secret.strip()
        return typed


@blueprint.route(f"/new/<any({', '.join(KINDS)}):kind>", methods=["GET", "POST"])
def add(kind: str) -> ResponseReturnValue:
    admin = require_fresh_sign_in().user
    if request.method == "GET":
        managing.require_room()
    days = Upstream.model_fields["group_days"].default
    form = _form(kind, id=managing.free_id(kind), group_days=days)
    if form.validate_on_submit():
        with form.catching_refusals():
            added = managing.add(admin, kind, form.typed())
            return done(_("It is saved, and off. Test it next."), SHOW, upstream_id=added.id)
    is_usable = form["id"].data and not form["id"].errors
    return _page(form, kind, form["id"].data if is_usable else managing.free_id(kind))


@blueprint.route("/<upstream_id>/edit", methods=["GET", "POST"])
def edit(upstream_id: str) -> ResponseReturnValue:
    admin, entry = require_fresh_sign_in().user, managing.find_saved(upstream_id)
    saved = entry.upstream
    form = _form(saved.kind, version=entry.version, **saved.model_dump(exclude={*SECRETS}))
    if form.validate_on_submit():
        with form.catching_refusals():
            try:
                managing.change(
                    admin,
                    upstream_id,
                    form.typed(),
                    version=form.version.data,
                    confirmed=form.confirmed.data,
                )
            except managing.Outdated:
                form.version.data = managing.find(upstream_id).version
                raise
            except managing.Unconfirmed as warning:
                form.confirmed.data = warning.version
                raise
            return done(_("Your changes are saved."), SHOW, upstream_id=upstream_id)
    return _page(form, saved.kind, upstream_id, saved)


def _form(kind: str, /, **shown: object) -> ProviderForm:
    fields = {name: _field(name) for name in fields_of(kind)}
    form: ProviderForm = type("KindForm", (ProviderForm,), fields)(data=shown)
    unsaved.refill(form)
    if request.method == "POST":
        form.held.data = held_secrets.seal(actor(), request.form)
    return form


def _field(name: str) -> Field:
    if name in SECRETS:
        return PasswordField()
    return BooleanField() if Upstream.model_fields[name].annotation is bool else SettingField()


def _page(
    form: ProviderForm, kind: str, upstream_id: str, saved: Upstream | None = None
) -> ResponseReturnValue:
    return form.render(
        "admin/upstreams/form.html",
        kind=KINDS[kind],
        callback=callback_url(upstream_id),
        saved=saved,
        held=list(form.held_secrets()),
    )
