"""The outbox. Mail leaves on a thread of its own, so no reply waits for it or shows its fate."""

import logging
import os
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from typing import Self

from flask import Response, after_this_request, current_app, has_request_context
from flask_babel import force_locale

from core import smtp
from core.database import db
from core.i18n import _
from core.runtime import settings
from core.text import comparison_key
from models import User
from services import site

log = logging.getLogger("paifang.mail")

MAX_WAITING = 500
_places = threading.BoundedSemaphore(MAX_WAITING)


@dataclass(frozen=True)
class Recipient:
    """An account as it was when a message was called for."""

    user_id: int
    name: str
    address: str
    is_verified: bool

    @classmethod
    def of(cls, user: User) -> Self | None:
        """None if mail cannot reach it."""
        if not (is_on() and user.email):
            return None
        return cls(user.id, user.username, user.email, user.email_verified)

    @property
    def inbox(self) -> str:
        """What limits count by, since `name+tag@` and `n.ame@` often reach `name@`."""
        if self.is_verified:
            # Apart, or a stranger could use up its allowance by signing up with such an alias.
            return f"verified {self.address}"
        name, _at, domain = comparison_key(self.address).rpartition("@")
        return f"{name.partition('+')[0].replace('.', '')}@{domain}"


def is_on() -> bool:
    return settings.mail is not None


def later(language: str, work: Callable[[], object]) -> None:
    """Run `work` in this language once the reply has gone. It has a database session of its own."""
    context = current_app.app_context()

    def run() -> None:
        try:
            with context, force_locale(language):
                work()
        except Exception as error:
            log.error("A message was not sent: %s", smtp.describe(error))
        finally:
            _places.release()

    def queue() -> None:
        if _places.acquire(blocking=False):
            outbox(os.getpid()).submit(run)
        else:
            log.error("A message was not sent: %d are already waiting", MAX_WAITING)

    def queue_after(response: Response) -> Response:
        response.call_on_close(queue)
        return response

    if has_request_context():
        after_this_request(queue_after)
    else:
        queue()


def deliver(to: Recipient, subject: str, *paragraphs: str) -> None:
    """Send a message now. Call it only through `later`."""
    name = site.current().name
    # The server may be slow, and must not hold a database connection meanwhile.
    db.session.close()
    greeting = _("Hello %(name)s,", name=to.name)
    text = "\n\n".join([greeting, *paragraphs, f"{name}\n{settings.issuer}"])
    if settings.mail:
        smtp.send(settings.mail, name, to.address, f"[{name}] {subject}", text)


@cache
def outbox(_process: int) -> ThreadPoolExecutor:
    # Threads do not survive a fork: each process has its own, and empties it before it exits.
    return ThreadPoolExecutor(1, thread_name_prefix="mail")
