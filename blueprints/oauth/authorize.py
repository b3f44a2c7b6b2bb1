"""The authorization endpoint, under each family's URL."""

from dataclasses import asdict
from urllib.parse import parse_qs

from flask import Blueprint, jsonify, redirect, request
from flask.typing import ResponseReturnValue

from blueprints.oauth import flow
from blueprints.web.json import body_values, console_sign_in, prefers_json
from blueprints.web.session import csrf
from core import clock
from core.runtime import settings
from core.text import storable_escapes
from oauth.authorization import checks, consent, pushed
from oauth.authorization.reply import Reply, with_query
from oauth.authorization.request import PENDING_LIFETIME, AuthorizationRequest
from oauth.requests.parameters import Parameters

CLASSIC = checks.Dialect(secret_replaces_pkce=True, tokens_in_query=True, allows_leniency=True)
MAX_CONSENT_URL = 8000
REPEATED_FOR_CONSENT = ("client_id", "scope", "state", "prompt", "login_hint")

blueprint = Blueprint("authorize", __name__)
# Apps post here from their own sites, and a cookie approves nothing here.
csrf.exempt(blueprint)


@blueprint.route("/oauth2/authorize", methods=["GET", "POST"])
@blueprint.route("/oauth/authorize", methods=["GET", "POST"])
def standard() -> ResponseReturnValue:
    return _authorize(checks.STANDARD)


@blueprint.route("/auth/auth", methods=["GET", "POST"])
def classic() -> ResponseReturnValue:
    return _authorize(CLASSIC)


@blueprint.errorhandler(checks.Rejected)
def rejected(rejection: checks.Rejected) -> ResponseReturnValue:
    reply = Reply.error(rejection.request, rejection.error)
    if request.is_json:
        return {**reply.fields, "redirectTo": reply.url}, 400
    return (jsonify(reply.fields), 400) if prefers_json() else flow.deliver(reply)


@blueprint.errorhandler(consent.BelowMinimum)
def below_minimum(refusal: consent.BelowMinimum) -> ResponseReturnValue:
    """Only JSON consent gets here. Its caller holds the member's own token, and draws the page."""
    shortfalls = [
        {**asdict(each), "ends_at": each.ends_at and clock.unix(each.ends_at)}
        for each in refusal.shortfalls
    ]
    return {**refusal.fields(), "shortfalls": shortfalls}, refusal.status_code


def _authorize(dialect: checks.Dialect) -> ResponseReturnValue:
    if request.method == "POST" and request.is_json:
        return _consent_by_json(dialect)
    sent = _sent_values()
    authorization = checks.check_request(Parameters(sent), dialect)

    # A pushed request works once, so its query cannot make it anew.
    if is_pushed := Parameters(sent).get("request_uri"):
        sent = _described(authorization)
    if settings.consent_url:
        return _to_front_end(sent, dialect)
    consent_path = flow.begin(authorization, sent=None if is_pushed else sent, dialect=dialect)
    repeated = {name: sent[name] for name in REPEATED_FOR_CONSENT if name in sent}
    url = with_query(consent_path, repeated)
    # The repeats are only a courtesy, and must not make a URL that servers refuse.
    return redirect(url if len(url) <= MAX_CONSENT_URL else consent_path)


def _sent_values() -> dict[str, list[str]]:
    sent = request.values.to_dict(flat=False)
    # Werkzeug leaves bytes that are not UTF-8 quoted, and a GBK site must get its state back.
    if len(sent.get("state", ())) == 1 and "%" in request.args.get("state", ""):
        query = parse_qs(request.query_string.decode(errors="replace"), errors="surrogateescape")
        sent["state"] = [storable_escapes(query["state"][0])]
    return sent


def _described(authorization: AuthorizationRequest) -> dict[str, list[str]]:
    """What a page may show of a pushed request. A front end finishes it under a new handle."""
    described = {"client_id": authorization.client_id, "scope": " ".join(authorization.scopes)}
    if settings.consent_url:
        described["redirect_uri"] = authorization.redirect_uri
        described["prompt"] = " ".join(authorization.prompt)
        described["request_uri"] = pushed.add(authorization, PENDING_LIFETIME)
    return {name: [value] for name, value in described.items() if value}


def _to_front_end(sent: dict[str, list[str]], dialect: checks.Dialect) -> ResponseReturnValue:
    # The app must not be able to answer for the user, or choose the rules.
    passed = {name: values for name, values in sent.items() if name not in ("decision", "family")}
    if dialect is CLASSIC:
        passed["family"] = ["classic"]
    return redirect(with_query(settings.consent_url, passed))


def _consent_by_json(dialect: checks.Dialect) -> ResponseReturnValue:
    parameters = Parameters({"response_type": ["code"], **body_values()})
    # With nobody signed in, a front end still has to answer a silent request.
    is_signed_out = "Authorization" not in request.headers and parameters.get("prompt") == "none"
    sign_in = None if is_signed_out else console_sign_in()
    authorization = checks.check_request(parameters, dialect)
    reply = consent.answer_from_front_end(authorization, sign_in, parameters.get("decision"))
    return {"redirectTo": reply.url}
