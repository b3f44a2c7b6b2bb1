"""Makes the stored apps agree with the config file's `[[clients]]`, at each start."""

import logging
import os
from collections.abc import Iterator
from dataclasses import fields

from sqlalchemy import select

from core import clock
from core.runtime import settings
from core.settings import StartupError
from core.settings.declared import DeclaredClient
from core.storage.database import db, insert_if_new, lock_rows
from models import Api, Client, SiteSetting
from services import apps, audit
from services.apps import client_secrets
from services.apps.app_details import AppDetails
from services.check_result import CheckResult, fail, warn

_LOCK = "declared_clients"

log = logging.getLogger("paifang")


def apply() -> None:
    # Nodes that start together take turns.
    insert_if_new(SiteSetting, name=_LOCK, value=True)
    lock_rows(SiteSetting.name, SiteSetting.name == _LOCK)
    stored = _stored()
    for declared in settings.clients:
        _store(declared, stored.pop(declared.id, None))
    # Disabled rather than deleted, so that a slip in the file can be undone.
    for client in stored.values():
        if client.is_active:
            log.warning(
                "The client %s is no longer in config.toml. Disabling it.", client.client_id
            )
            client.disabled_at = clock.now()
            apps.revoke_everything(client)
            audit.record("app.disabled", client=client)
    db.session.commit()


def check() -> Iterator[CheckResult]:
    """What the next start would refuse or disable."""
    stored = _stored()
    for declared in settings.clients:
        try:
            _details(declared, stored.pop(declared.id, None))
        except StartupError as error:
            yield fail(str(error), "Correct it in config.toml.")
        if declared.secret_env and not _secret_of(declared):
            what = (
                f"{declared.secret_env}, the secret of the client {declared.id}, is not set here."
            )
            yield warn(what, "The server will not start without it.")
    for client in stored.values():
        if client.is_active:
            what = f"The client {client.client_id} is no longer in config.toml."
            yield warn(what, "Put it back, or the next start revokes its tokens.")
    yield from _trusted_strangers()


def _trusted_strangers() -> Iterator[CheckResult]:
    """An API lists only an ID, which someone may have chosen before its owner could."""
    listed = {api.api_id: api.service_clients for api in db.session.scalars(select(Api))}
    listed |= {api.id: api.service_clients for api in settings.apis}
    for name, client_ids in listed.items():
        for client in apps.holders(client_ids).values():
            if client and client.is_active and not (client.declared or client.verified_at):
                owner = repr(client.organization.name) if client.organization else "no organization"
                what = f"The API {name} trusts {client.client_id}, an unverified app of {owner}."
                yield warn(what, "Verify the app, or take it out of service_clients.")


def _stored() -> dict[str, Client]:
    return {row.client_id: row for row in db.session.scalars(select(Client).where(Client.declared))}


def _details(declared: DeclaredClient, client: Client | None) -> AppDetails:
    secret = _secret_of(declared)
    values = declared.model_dump(include={item.name for item in fields(AppDetails)})
    credentials = secret or declared.secret_env or declared.jwks or declared.jwks_uri
    details = AppDetails(**values, confidential=bool(credentials))
    is_ours = client is not None and client.deleted_at is None
    problems = {
        "id": None if is_ours else apps.client_id_problem(declared.id),
        "secret": client_secrets.chosen_problem(secret) if secret else None,
        **details.problems(),
    }
    for name, problem in problems.items():
        if problem:
            raise StartupError(f"Bad setting {name} of the client {declared.id}: {problem}")
    return details


def _store(declared: DeclaredClient, client: Client | None) -> None:
    secret = _secret_of(declared)
    if declared.secret_env and not secret:
        raise StartupError(
            f"Bad setting secret_env of the client {declared.id}: {declared.secret_env} is not set."
        )
    details = _details(declared, client)
    if client is None:
        client = Client(client_id=declared.id, declared=True)
        changed = details.new_minimums_for(client)
        details.apply_to(client)
        audit.record("app.registered", client=client, **changed)
    else:
        revokes, changed = details.revokes_tokens_of(client), details.new_minimums_for(client)
        if revokes:
            apps.revoke_everything(client)
        if revokes or changed:
            audit.record("app.updated", client=client, revoked_tokens=revokes, **changed)
        details.apply_to(client)
    client.secret_hash = client_secrets.hash_chosen(secret) if secret else None
    # The operator vouches for it.
    client.verified_at = client.verified_at or clock.now()
    if not client.disabled_by_admin:
        client.disabled_at = None


def _secret_of(declared: DeclaredClient) -> str | None:
    # Read only here, so that commands work in a shell that lacks the variable.
    if declared.secret_env:
        return os.environ.get(declared.secret_env)
    return declared.secret.get_secret_value() if declared.secret else None
