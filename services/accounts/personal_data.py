"""All that is stored about a person, less the secrets, for them to take away."""

import base64
from datetime import datetime
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import joinedload

from core.storage.database import db
from models import DailyUse, Grant, Identity, IdentityKey, SignIn, User
from services import audit
from services.audit import audit_search
from services.limits.throttle import Limit
from services.organizations import summaries
from services.sign_in import factors
from services.site import images

EXPORTS = Limit("export", 10, minutes=60)


def export(actor: User) -> dict[str, Any]:
    EXPORTS.spend(actor.id)
    audit.record("account.exported", actor=actor, user=actor)
    db.session.commit()
    avatar = images.find(actor.avatar_id) if actor.avatar_id else None
    grants = select(Grant).filter_by(user_id=actor.id).options(joinedload(Grant.client))
    return {
        "account": {
            **_fields(actor, "sub", "account_type", "username", "display_name", "email"),
            **_fields(actor, "email_verified", "groups", "provider_groups"),
            **_fields(actor, "xmoj_username", "source", "source_id"),
            **_fields(actor, "source_name", "source_avatar_url", "source_profile_url", "standing"),
            **_fields(actor, "language", "created_at"),
            "avatar_png_base64": avatar and base64.b64encode(avatar).decode(),
        },
        "second_factors": _second_factors(actor),
        "identities": _identities(actor),
        "organizations": [
            {"name": summary.organization.name, "role": summary.role, "apps": summary.apps}
            for summary in summaries.list_own(actor)
        ],
        "authorizations": [
            _fields(grant.client, "name", "client_id")
            | _fields(grant, "scopes", "created_at", "last_used_at", "revoked_at")
            | {"is_live": grant.is_live, "days_used": _days_used(grant)}
            for grant in db.session.scalars(grants).all()
        ],
        "devices": [
            _fields(sign_in, "address", "user_agent", "amr", "created_at", "last_seen_at")
            | {"provider": sign_in.upstream_id}
            for sign_in in db.session.scalars(select(SignIn).filter_by(user_id=actor.id))
        ],
        "history": [
            _fields(event, "at", "action")
            | {"app": event.client and event.client.name, "address": event.address_for_its_user}
            for event in audit_search.whole_history(actor)
        ],
    }


def _second_factors(user: User) -> dict[str, Any]:
    held = factors.of(user)
    return {
        "authenticator_app": held.authenticator and _fields(held.authenticator, "created_at"),
        "passkeys": [
            _fields(passkey, "name", "is_synced", "created_at", "last_used_at")
            for passkey in held.passkeys
        ],
        "recovery_codes_left": held.recovery_codes,
    }


def _identities(user: User) -> list[dict[str, Any]]:
    def keys(identity: Identity) -> list[dict[str, Any]]:
        found = db.session.scalars(select(IdentityKey).filter_by(identity_id=identity.id))
        return [_fields(key, "realm", "subject") for key in found]

    return [
        {"provider": identity.upstream_id, "name": identity.label, "keys": keys(identity)}
        | _fields(identity, "created_at", "last_used_at")
        for identity in db.session.scalars(select(Identity).filter_by(user_id=user.id)).all()
    ]


def _days_used(grant: Grant) -> list[str]:
    days = select(DailyUse.day).filter_by(user_id=grant.user_id, client_pk=grant.client_pk)
    return [day.isoformat() for day in db.session.scalars(days.order_by(DailyUse.day))]


def _fields(row: object, *names: str) -> dict[str, Any]:
    values = {name: getattr(row, name) for name in names}
    return {
        name: value.isoformat(timespec="seconds") if isinstance(value, datetime) else value
        for name, value in values.items()
    }
