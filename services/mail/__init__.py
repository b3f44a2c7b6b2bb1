"""Mail waits in the outbox, so no reply waits for the server or shows a message's fate."""

import secrets
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Self

from sqlalchemy import delete

from core.i18n import _
from core.outbound import smtp
from core.runtime import settings
from core.storage.database import db, insert_if_new, release_connection
from models import Delivery, DeliveryKind, SiteSetting, User
from models.site import MAIL_REFUSAL
from services import outbox, site
from services.site.connections import MAIL

# Then every five minutes, for as long as any message lives.
PAUSES = (5, 15, 30, 60, 120, *[300] * 288)


@dataclass(frozen=True)
class Recipient:
    """An account as it was when a message was called for."""

    # None for someone who is still signing up.
    user_id: int | None
    name: str
    address: str
    is_verified: bool

    @classmethod
    def of(cls, user: User) -> Self | None:
        """None if mail cannot reach it."""
        if not (is_on() and user.email):
            return None
        return cls(user.id, user.username, user.email, user.email_verified)


def is_on() -> bool:
    return MAIL.current() is not None


def moment(when: datetime) -> str:
    return when.strftime("%Y-%m-%d %H:%M UTC")


def compose(name: str, address: str, subject: str, *paragraphs: str) -> smtp.Message:
    ours = site.current().name
    greeting = _("Hello %(name)s,", name=name)
    text = "\n\n".join([greeting, *paragraphs, f"{ours}\n{settings.issuer}"])
    return smtp.Message(secrets.token_hex(12), ours, address, f"[{ours}] {subject}", text)


def queue(
    to: Recipient,
    subject: str,
    *paragraphs: str,
    lifetime: int,
    link_hash: str | None = None,
    is_urgent: bool = False,
) -> bool:
    """False if the outbox has no room. The caller commits."""
    message = compose(to.name, to.address, subject, *paragraphs)
    return outbox.add(
        DeliveryKind.MAIL,
        outbox.seal(**asdict(message)),
        lifetime,
        # Anyone can sign up, and so fill the outbox while the server is down.
        share=1 if to.is_verified or is_urgent else 0.5,
        user_id=to.user_id,
        link_hash=link_hash,
    )


def send_waiting(user: User) -> None:
    """For a command, beside which there may be no server to do it."""
    if is_on():
        COURIER.deliver_due(Delivery.user_id == user.id)


def _deliver(delivery: Delivery) -> None:
    server = MAIL.current()
    if not server or (delivery.link and not delivery.link.works):
        return
    release_connection()
    try:
        smtp.send(server, smtp.Message(**outbox.unseal(delivery)), delivery.created_at)
    except smtp.Failure as failure:
        if failure.is_permanent and failure.step is not smtp.Step.ADDRESS:
            # The doctor sends nothing, so it could not find this out for itself.
            insert_if_new(SiteSetting, name=MAIL_REFUSAL, value=str(failure))
        raise outbox.Undelivered(str(failure), is_permanent=failure.is_permanent) from None
    db.session.execute(delete(SiteSetting).filter_by(name=MAIL_REFUSAL))


COURIER = outbox.Courier(DeliveryKind.MAIL, _deliver, PAUSES, at_once=3)
JOB = COURIER.job(seconds=1)
