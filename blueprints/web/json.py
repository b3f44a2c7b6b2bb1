"""Routes for programs: how they are marked, and how they read what programs send."""

import json
from typing import Any
from urllib.parse import parse_qs, unquote_to_bytes

from flask import Blueprint, current_app, request
from werkzeug.datastructures import MIMEAccept

from blueprints.web.flask_overrides import current_request
from core.runtime import settings
from models import SignIn
from oauth.errors import InvalidRequest, InvalidToken, ProtocolError
from oauth.requests import Call
from oauth.requests.parameters import Parameters
from oauth.tokens import bearer
from services.sign_in import console_tokens

FORM = "application/x-www-form-urlencoded"
LEGACY_CHARSETS = ("gbk", "gb2312", "gb18030", "big5", "iso-8859-1", "windows-1252")


class JsonBlueprint(Blueprint):
    """Its routes never read a cookie, so they need no CSRF token. Errors are JSON, in English."""


def is_json_route() -> bool:
    return isinstance(current_app.blueprints.get(current_request().blueprint or ""), JsonBlueprint)


def accepted() -> MIMEAccept:
    """The Accept header, without case or parameters such as `charset`."""
    kinds = request.accept_mimetypes
    return MIMEAccept([(kind.partition(";")[0].strip().lower(), rank) for kind, rank in kinds])


def is_browser() -> bool:
    """Whether the caller asks for HTML by name, which `*/*` does not."""
    return "text/html" in accepted().values() and not prefers_json()


def prefers_json() -> bool:
    best = accepted().best_match(["text/html", "application/json"])
    return request.is_json or best == "application/json"


def json_object(refusal: type[ProtocolError] = InvalidRequest) -> dict[str, Any]:
    try:
        body = json.loads(request.get_data())
    except (ValueError, RecursionError):
        raise refusal("The body is not valid JSON") from None
    if not isinstance(body, dict):
        raise refusal("The body must be a JSON object")
    return body


def body_values() -> dict[str, list[Any]]:
    """All that a form, multipart or JSON body sends under each name."""
    sent = current_request()
    # The usual case, which needs no parsing of the header.
    if sent.environ.get("CONTENT_TYPE") == FORM:
        return _form_values(sent.get_data())
    if sent.mimetype == "multipart/form-data":
        return sent.form.to_dict(flat=False)
    # `fetch` and `sendBeacon` call any string text/plain, and some clients name no type at all.
    body, is_unlabelled = sent.get_data(), sent.mimetype in ("", "text/plain")
    if (sent.is_json and body) or (is_unlabelled and body.lstrip().startswith(b"{")):
        return {name: [value] for name, value in json_object().items()}
    if is_unlabelled or sent.mimetype == FORM:
        return _form_values(body, sent.mimetype_params.get("charset", "").lower())
    return {}


def _form_values(body: bytes, charset: str = "") -> dict[str, list[Any]]:
    # UTF-8 comes first, since some libraries send it under another label.
    if charset in LEGACY_CHARSETS:
        try:
            unquote_to_bytes(body).decode()
        except UnicodeDecodeError:
            text = body.decode(charset, "replace")
            return dict(parse_qs(text, keep_blank_values=True, encoding=charset))
    return dict(parse_qs(body.decode(errors="replace"), keep_blank_values=True))


def body_parameters() -> Parameters:
    return Parameters(body_values())


def current_call() -> Call:
    sent = current_request()
    authorization, proof = sent.environ.get("HTTP_AUTHORIZATION"), sent.environ.get("HTTP_DPOP")
    return Call(sent.method, settings.issuer + sent.path, authorization, proof)


def bearer_token() -> str:
    return bearer.read(request.headers.get("Authorization"))


def console_sign_in() -> SignIn:
    sign_in = console_tokens.resume(bearer_token())
    if sign_in is None:
        raise InvalidToken("The console token is invalid or has expired")
    return sign_in
