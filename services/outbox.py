"""What has yet to reach another server. It is stored with the change that called for it.

Each kind has a `Courier`, whose job runs on threads of its own, so no kind delays another.
"""

import json
import logging
from collections import Counter
from collections.abc import Callable, Collection, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Any

from flask import Flask
from sqlalchemy import ColumnElement, delete, func, select, update

from core import clock, crypto
from core.runtime import this_app
from core.serving import metrics
from core.serving.scheduler import Job
from core.storage.database import db, rows_changed
from models import Delivery, DeliveryKind

log = logging.getLogger("paifang.outbox")

# Of each kind, and for each app.
MAX_WAITING = 10_000
# This long after a worker has died, another takes over its attempts.
HOLD_SECONDS = 15


class Undelivered(Exception):
    """Its text is logged and stored, so it holds no secret and names nobody."""

    def __init__(self, problem: str, *, is_permanent: bool = False) -> None:
        super().__init__(problem)
        self.is_permanent = is_permanent


def add(
    kind: DeliveryKind, payload: dict[str, Any], lifetime: int, *, share: float = 1, **about: Any
) -> bool:
    """False if `share` of the room is already taken. The caller commits."""
    alike = select(func.count(Delivery.id)).filter_by(kind=kind, client_pk=about.get("client_pk"))
    waiting = db.session.scalar(alike) or 0
    if waiting >= MAX_WAITING * share:
        log.error("Not queued (%s): %d are already waiting", kind, waiting)
        return False
    db.session.add(Delivery(kind=kind, payload=payload, expires_at=clock.after(lifetime), **about))
    return True


def seal(**fields: object) -> dict[str, str]:
    """A payload that only the instance secret opens."""
    return {"sealed": crypto.encrypt(json.dumps(fields))}


def unseal(delivery: Delivery) -> Any:
    return json.loads(crypto.decrypt(delivery.payload["sealed"]))


@dataclass(frozen=True)
class Courier:
    kind: DeliveryKind
    # It raises `Undelivered`. What it leaves uncommitted is committed as the delivery is removed.
    deliver: Callable[[Delivery], None]
    # Seconds from each attempt to the next. After the last of them, the delivery is dropped.
    pauses: Sequence[int]
    # Attempts that one worker makes side by side.
    at_once: int

    def job(self, seconds: int) -> Job:
        return Job(self.kind.value, seconds, self.deliver_due)

    def deliver_due(self, *which: ColumnElement[bool]) -> None:
        under_way: dict[Future[None], Delivery] = {}
        with ThreadPoolExecutor(self.at_once, thread_name_prefix=self.kind) as pool:
            while True:
                while claimed := self._claim(under_way.values(), which):
                    under_way[pool.submit(self._attempt, this_app(), claimed.id)] = claimed
                if not under_way:
                    return
                for finished in wait(under_way, 1, FIRST_COMPLETED).done:
                    del under_way[finished]
                    finished.result()
                _keep_holding(under_way.values())

    def _claim(
        self, under_way: Collection[Delivery], which: Sequence[ColumnElement[bool]]
    ) -> Delivery | None:
        if len(under_way) >= self.at_once:
            return None
        now = clock.now()
        is_free = Delivery.held_until.is_(None) | (Delivery.held_until < now)
        is_ready = (Delivery.due_at <= now) & (Delivery.expires_at > now) & is_free
        # An app that is slow to answer gets only half of the threads.
        threads = Counter(delivery.client_pk for delivery in under_way if delivery.client_pk)
        busy = [client_pk for client_pk, count in threads.items() if 2 * count >= self.at_once]
        has_turn = Delivery.client_pk.is_(None) | Delivery.client_pk.not_in(busy)
        ready = select(Delivery).where(Delivery.kind == self.kind, is_ready, has_turn, *which)
        # What keeps failing waits behind what is new.
        first = ready.order_by(Delivery.attempts, Delivery.id).limit(1)
        held = {"held_until": clock.after(HOLD_SECONDS), "attempts": Delivery.attempts + 1}
        while delivery := db.session.scalar(first):
            if _change(held, Delivery.id == delivery.id, is_ready):
                return delivery
        db.session.commit()
        return None

    def _attempt(self, app: Flask, delivery_id: int) -> None:
        with app.app_context():
            if not (delivery := db.session.get(Delivery, delivery_id)):
                return
            # So that a rollback keeps what was read, though the row may be gone by then.
            db.session.expunge(delivery)
            try:
                self.deliver(delivery)
            except Undelivered as failure:
                self._put_back(delivery, failure)
            except Exception as error:
                db.session.rollback()
                metrics.count("job_failures", self.kind.value)
                # Its text may quote data.
                self._put_back(delivery, Undelivered(type(error).__name__))
            else:
                _remove(delivery)

    def _put_back(self, delivery: Delivery, failure: Undelivered) -> None:
        pauses = () if failure.is_permanent else self.pauses[delivery.attempts - 1 :]
        name = f"{self.kind} {delivery.id}, attempt {delivery.attempts}"
        if pauses and (due_at := clock.after(pauses[0])) < delivery.expires_at:
            log.warning("Not sent (%s): %s. Trying again in %d s", name, failure, pauses[0])
            waiting = {"due_at": due_at, "held_until": None, "problem": str(failure)}
            _change(waiting, Delivery.id == delivery.id)
        else:
            log.error("Not sent (%s): %s. Giving up", name, failure)
            _remove(delivery)


def _keep_holding(deliveries: Collection[Delivery]) -> None:
    if deliveries:
        theirs = Delivery.id.in_([delivery.id for delivery in deliveries])
        _change({"held_until": clock.after(HOLD_SECONDS)}, theirs, Delivery.held_until.is_not(None))


def _change(values: dict[str, Any], *which: ColumnElement[bool]) -> bool:
    statement = update(Delivery).where(*which).values(values)
    changed = rows_changed(statement.execution_options(synchronize_session=False))
    db.session.commit()
    return bool(changed)


def _remove(delivery: Delivery) -> None:
    db.session.execute(delete(Delivery).filter_by(id=delivery.id))
    db.session.commit()
