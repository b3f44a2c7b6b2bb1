"""What every posted form passes before its view: the CSRF check, and the test for a repeat.

A second click makes a browser drop the reply to the first. So each reply is kept for a short while,
and the same form, sent again with the same values, gets that reply in place of a second run.
"""

import hashlib
import secrets
import time
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Any

import flask
from flask import Flask, Response, g, request
from pydantic import ConfigDict, TypeAdapter
from redis import RedisError

from blueprints.web import headers, session
from blueprints.web.flask_overrides import current_request
from blueprints.web.json import is_json_route
from core import clock, crypto
from core.serving import waiting
from core.serving.request_threads import Busy
from core.storage.records import Records
from oauth.authorization.codes import codes
from services.errors import TooManyAttempts
from services.sign_in import sign_ins

LIFETIME = 120
# For so long a repeat waits for the first run, which is then taken to have died with its worker.
RUN_SECONDS = 30
MAX_WAITING = 64
DOUBLE_CLICK = timedelta(seconds=2)
MAX_SEALED_LENGTH = 64 * 1024
# In the session: the handle of the last submit whose reply reached the browser.
LAST = "submit"
RUNNING = ""

_kept = Records(str, prefix="submit", lifetime=LIFETIME)


@dataclass(frozen=True)
class Outcome:
    """All that a submit did to its browser."""

    __pydantic_config__ = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    status: int
    headers: list[tuple[str, str]]
    body: bytes
    session: dict[str, Any]
    forms_may_leave: bool
    code: str | None
    at: datetime = field(default_factory=clock.now)

    @property
    def is_used_up(self) -> bool:
        """For an outcome that has reached the browser."""
        # Whoever is still on the page waits for a slow app, which has the code and will spend it.
        is_with_app = self.code and self.status == 303 and clock.now() - self.at > DOUBLE_CLICK
        # A refusal that was seen is judged anew, since its cause may be gone.
        return bool(is_with_app) or self.status >= 400

    def still_holds(self) -> bool:
        token = self.session.get(session.LOGIN_KEY)
        if token and not sign_ins.resume_snapshot(token):
            return False
        # An app that sent its code a second time would lose its tokens.
        return self.code is None or codes.find(self.code) is not None

    def replay(self) -> Response:
        flask.session.clear()
        flask.session.update(self.session)
        if self.forms_may_leave:
            headers.let_forms_leave()
        return flask.current_app.response_class(self.body, self.status, self.headers)


_outcomes = TypeAdapter(Outcome)


class Submit:
    """One drawing of a form, with one set of values."""

    def __init__(self) -> None:
        sent = [request.full_path, *request.form.items(multi=True), *_upload_digests()]
        # It seals the outcome and is stored nowhere, so only who sent the form can read that.
        self._key = crypto.keyed_digest("submit", ascii(sent))
        self._tag = crypto.digest(self._key)[:16]

    def is_named_by(self, handle: str) -> bool:
        return handle.startswith(self._tag)

    def handle_after(self, earlier: str) -> str:
        """Once the browser has sent any other form, the same values are a new submit."""
        return self._tag + crypto.digest(f"{earlier} {self._key}")[:16]

    def seal(self, outcome: Outcome) -> str:
        return crypto.seal(self._key, _outcomes.dump_json(outcome))

    def outcome(self, sealed: str | None) -> Outcome | None:
        stored = sealed and crypto.unseal(self._key, sealed, LIFETIME)
        found = _outcomes.validate_json(stored) if stored else None
        return found if found and found.still_holds() else None


def init_app(app: Flask) -> None:
    app.jinja_env.globals["new_form_id"] = lambda: secrets.token_urlsafe(16)
    app.before_request(_admit)
    app.after_request(_keep_outcome)


def note_code(code: str | None) -> None:
    """This reply carries an authorization code, so it is not repeated once that is spent."""
    g.carried_code = code


def _admit() -> Response | None:
    if current_request().method == "GET" or is_json_route():
        return None
    if request.endpoint is None or "form_id" not in request.form:
        session.csrf.protect(apply_exemptions=True)
        return None
    submit, last = Submit(), flask.session.get(LAST, "")
    # Before the CSRF check, since a sign-in or sign-out has replaced the token.
    outcome = _arrived(submit, last)
    if outcome is None:
        session.csrf.protect(apply_exemptions=True)
        # With no room to keep a reply, the form works as it would for a single click.
        with suppress(RedisError, TooManyAttempts):
            outcome = _run_once(submit, last) if "csrf_valid" in g else None
    return outcome.replay() if outcome else None


def _arrived(submit: Submit, last: str) -> Outcome | None:
    """The outcome that this browser has had already."""
    with suppress(RedisError):
        outcome = submit.outcome(_kept.find(last)) if submit.is_named_by(last) else None
        if outcome and not outcome.is_used_up:
            return outcome
    return None


def _run_once(submit: Submit, handle: str) -> Outcome | None:
    """The outcome of an earlier run, or None if the view is to run now."""
    # Each turn passes over a run that failed, or whose outcome no longer holds.
    for _turn in range(5):
        handle = submit.handle_after(handle)
        if _kept.put_if_new(handle, RUNNING, RUN_SECONDS):
            g.submit = submit, handle
            break
        if outcome := submit.outcome(_wait_for(handle)):
            return outcome
    return None


def _wait_for(handle: str) -> str | None:
    deadline = time.monotonic() + RUN_SECONDS + 1
    with waiting.aside({"submit": MAX_WAITING}):
        while (sealed := _kept.find(handle)) == RUNNING:
            if time.monotonic() > deadline:
                raise Busy
            time.sleep(0.05)
    return sealed


def _keep_outcome(response: Response) -> Response:
    if "submit" in g:
        submit, handle = g.submit
        with suppress(RedisError):
            if not _keep(submit, handle, response):
                _kept.claim(handle)
    return response


def _keep(submit: Submit, handle: str, response: Response) -> bool:
    # These ask to be tried again.
    if response.status_code == 429 or response.status_code >= 500:
        return False
    flask.session[LAST] = handle
    outcome = Outcome(
        response.status_code,
        response.headers.to_wsgi_list(),
        response.get_data(),
        dict(flask.session),
        headers.forms_may_leave(),
        g.get("carried_code"),
    )
    if len(sealed := submit.seal(outcome)) > MAX_SEALED_LENGTH:
        return False
    try:
        _kept.put(handle, sealed)
    except TooManyAttempts:
        return False
    return True


def _upload_digests() -> list[tuple[str, str]]:
    digests = []
    for name, upload in request.files.items(multi=True):
        digests.append((name, hashlib.sha256(upload.read()).hexdigest()))
        upload.seek(0)
    return digests
