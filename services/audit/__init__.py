"""The record of who did what."""

from core.runtime import caller_address
from core.storage.database import db
from models import AuditEvent, Client, User
from models.snapshots import stored
from services.audit.actions import LABELS


def record(
    action: str,
    *,
    actor: User | None = None,
    user: User | None = None,
    client: Client | None = None,
    **details: object,
) -> None:
    """Add an event to the caller's transaction, so that it stands or falls with the change."""
    if action not in LABELS:
        raise KeyError(action)
    actor, user, client = stored(actor), stored(user), stored(client)
    if actor and user and actor is not user:
        # `actor_id` cannot tell, once that account has been deleted.
        details["by_another"] = True
    db.session.add(
        AuditEvent(
            action=action,
            actor=actor,
            user=user,
            client=client,
            address=caller_address(),
            details=details,
        )
    )
