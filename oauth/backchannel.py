"""OpenID Connect Back-Channel Logout: tells apps of the sign-ins that have ended."""

import secrets
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

from sqlalchemy import delete, select, update

from core import clock, fetcher
from core.database import db, rows_changed
from core.http_client import Failed
from core.scheduler import Job
from models import LogoutNotice
from oauth import hints, issuing, refusals
from oauth.errors import LogoutUndelivered
from services import keys

EVENT = "http://schemas.openid.net/event/backchannel-logout"
TOKEN_LIFETIME = 120
# Seconds from each attempt to the next. After the last of them, a notice is dropped.
PAUSES = (15, 60, 300, 1800, 7200)
BATCH = 8


def deliver_due() -> None:
    while claimed := _claim_due():
        # Side by side, so that an app that is slow to answer delays no other.
        with ThreadPoolExecutor(BATCH) as pool:
            sent = [
                pool.submit(copy_context().run, _post, notice.client.backchannel_logout_uri, token)
                for notice, token in claimed
            ]
        for (notice, _token), outcome in zip(claimed, sent, strict=True):
            _settle(notice, *outcome.result())


JOB = Job("logout", seconds=2, run=deliver_due)


def _claim_due() -> list[tuple[LogoutNotice, str]]:
    """The next attempt is booked before this one is made, so a crash loses no notice."""
    due = select(LogoutNotice).where(LogoutNotice.due_at <= clock.now())
    first = due.order_by(LogoutNotice.due_at).limit(BATCH)
    claimed = []
    for notice in db.session.scalars(first.execution_options(populate_existing=True)).all():
        if not (notice.client.is_active and notice.client.backchannel_logout_uri):
            db.session.execute(delete(LogoutNotice).filter_by(id=notice.id))
            continue
        untouched = update(LogoutNotice).filter_by(id=notice.id, attempts=notice.attempts)
        pause = PAUSES[min(notice.attempts, len(PAUSES) - 1)]
        if rows_changed(untouched.values(attempts=notice.attempts + 1, due_at=clock.after(pause))):
            claimed.append(notice)
    db.session.commit()
    return [(notice, _logout_token(notice)) for notice in claimed]


def _logout_token(notice: LogoutNotice) -> str:
    claims = {
        **issuing.validity(TOKEN_LIFETIME),
        "aud": notice.client.client_id,
        "jti": secrets.token_urlsafe(16),
        "sub": notice.sub,
        "sid": notice.sid,
        "events": {EVENT: {}},
    }
    return keys.sign(claims, "logout+jwt", notice.client.id_token_algorithm)


def _post(url: str, token: str) -> tuple[str | None, bool]:
    """What went wrong, if anything, and whether another attempt could go better."""
    try:
        status = fetcher.post_form(url, {"logout_token": token})
    except Failed as failure:
        return str(failure), True
    return None if 200 <= status < 300 else f"HTTP status {status}", status >= 500 or status == 429


def _settle(notice: LogoutNotice, problem: str | None, may_pass: bool) -> None:
    client_id = notice.client.client_id
    if not may_pass or notice.attempts > len(PAUSES):
        db.session.execute(delete(LogoutNotice).filter_by(id=notice.id))
        db.session.commit()
    if problem:
        error = LogoutUndelivered(f"The logout notice met {problem}", hint=hints.LOGOUT_UNDELIVERED)
        refusals.report("logout", client_id, error)
