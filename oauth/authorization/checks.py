"""The one list of checks that every authorization request passes, whichever way it came in."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from core.runtime import settings
from models import Client
from oauth.authorization import pushed
from oauth.authorization.request import AuthorizationRequest
from oauth.clients import documents
from oauth.errors import (
    InvalidRequest,
    ProtocolError,
    RequestNotSupported,
    RequestUriNotSupported,
    UnauthorizedClient,
    UnknownClient,
    UnsupportedResponseType,
    hints,
    redirect_hints,
    refusals,
)
from oauth.requests import dpop, pkce, resources, scope_rules
from oauth.requests.parameters import Parameters
from oauth.tokens import issuing
from services.apps import redirect_uris
from services.apps.app_details import RESPONSE_TYPES

PROMPTS = ("none", "login", "select_account", "consent")


@dataclass(frozen=True)
class Dialect:
    """How an endpoint may depart from the standard."""

    # A public client that has a secret may use it in place of PKCE.
    secret_replaces_pkce: bool = False
    # Implicit replies go in the query, unless the fragment is asked for.
    tokens_in_query: bool = False
    # A lenient client may leave its redirect URI out, or spell it as pybbs allowed.
    allows_leniency: bool = False
    # One of our own pages may take the reply. It never comes from the caller.
    extra_redirect_uri: str | None = None
    # The client sent the request straight to us, perhaps with a proof from this DPoP key.
    is_pushed: bool = False
    proven_key: str | None = None

    def is_lenient_to(self, client: Client) -> bool:
        return self.allows_leniency and client.gets_leniency


STANDARD = Dialect()


class Rejected(Exception):
    """An error that may be sent to the request's redirect URI."""

    def __init__(self, request: AuthorizationRequest, error: ProtocolError) -> None:
        super().__init__(error.error)
        self.request, self.error = request, error


@dataclass(frozen=True)
class Context:
    parameters: Parameters
    dialect: Dialect
    client: Client
    # Each check fills in its part.
    request: AuthorizationRequest


Check = Callable[[Context], None]


def check_request(parameters: Parameters, dialect: Dialect = STANDARD) -> AuthorizationRequest:
    """Raises `Rejected`, or a bare `ProtocolError` while the redirect URI is not yet trusted."""
    with refusals.reporting("authorization", parameters.get("client_id")):
        client = documents.find_client(parameters.require("client_id"))
        if client is None:
            raise UnknownClient
        # RFC 9126 §4: nothing else that the browser carries counts.
        if (request_uri := parameters.get("request_uri") or "").startswith(pushed.PREFIX):
            return pushed.take(client.client_id, request_uri)
        context = _begin(client, parameters, dialect)
    try:
        return _run(CHECKS, context)
    except ProtocolError as error:
        refusals.report("authorization", client.client_id, error)
        raise Rejected(context.request, error) from None


def check_for(client: Client, parameters: Parameters, dialect: Dialect) -> AuthorizationRequest:
    """For a client that is calling us itself, and is answered directly."""
    return _run(CHECKS, _begin(client, parameters, dialect))


def check_device_request(parameters: Parameters, client: Client) -> AuthorizationRequest:
    """Someone else may have started the device, so its user is always asked."""
    request = AuthorizationRequest(
        client_id=client.client_id, client_epoch=client.epoch, redirect_uri="", prompt=["consent"]
    )
    return _run(DEVICE_CHECKS, Context(parameters, STANDARD, client, request))


def response_modes() -> list[str]:
    # An operator's own front end ends with a redirect, which cannot carry a form.
    return ["query", "fragment"] if settings.consent_url else ["query", "fragment", "form_post"]


def _begin(client: Client, parameters: Parameters, dialect: Dialect) -> Context:
    uri = _redirect_uri(client, parameters, dialect)
    request = AuthorizationRequest(
        client_id=client.client_id, client_epoch=client.epoch, redirect_uri=uri
    )
    return Context(parameters, dialect, client, request)


def _redirect_uri(client: Client, parameters: Parameters, dialect: Dialect) -> str:
    is_lenient = dialect.is_lenient_to(client)
    sent = parameters.get("redirect_uri")
    if is_lenient and (meant := redirect_uris.meant_by(client.redirect_uris, sent)):
        return meant
    uri = parameters.require("redirect_uri")
    if uri != dialect.extra_redirect_uri and not redirect_uris.matches(client.redirect_uris, uri):
        raise InvalidRequest(
            "redirect_uri is not registered for this client",
            hint=redirect_hints.diagnose(uri, client.redirect_uris),
        )
    return uri


def _run(checks: list[Check], context: Context) -> AuthorizationRequest:
    for check in checks:
        check(context)
    return context.request


def read_state(context: Context) -> None:
    context.request.state = context.parameters.get("state")


def read_display(context: Context) -> None:
    request, parameters = context.request, context.parameters
    request.popup = parameters.get("display") == "popup"
    request.languages = [*parameters.words("lang"), *parameters.words("ui_locales")][:10]
    request.login_hint = parameters.get("login_hint")


def check_response_mode(context: Context) -> None:
    request, parameters = context.request, context.parameters
    # A query reaches logs and Referer headers, which a token must not. A client that asks for a
    # type we lack, such as `code id_token`, looks for the error in the fragment too.
    wants_token = not {"token", "id_token"}.isdisjoint(parameters.words("response_type"))
    avoids_query = wants_token and not context.dialect.tokens_in_query
    request.response_mode = "fragment" if avoids_query else "query"
    mode = parameters.get("response_mode") or request.response_mode
    if mode not in response_modes():
        raise InvalidRequest(f"response_mode must be one of: {', '.join(response_modes())}")
    if mode == "query" and avoids_query:
        raise InvalidRequest("response_mode=query cannot be used when response_type has a token")
    request.response_mode = mode


def refuse_request_objects(context: Context) -> None:
    # OIDC Core §6: ignoring one would act on parameters that the client did not mean.
    if context.parameters.get("request"):
        raise RequestNotSupported("The request parameter is not supported")
    if context.parameters.get("request_uri"):
        kind = InvalidRequest if context.dialect.is_pushed else RequestUriNotSupported
        raise kind("request_uri is only for sending a browser to a pushed request")


def check_pushed(context: Context) -> None:
    if context.client.require_par and not context.dialect.is_pushed:
        raise InvalidRequest("This client must push its requests", hint=hints.PAR_NEEDED)


def check_dpop(context: Context) -> None:
    if context.client.require_dpop and context.request.response_type == "token":
        raise InvalidRequest("This client must use DPoP", hint=hints.DPOP_NO_IMPLICIT)
    named = context.parameters.get("dpop_jkt")
    context.request.dpop_jkt = dpop.key_for_code(named, context.dialect.proven_key)


def check_response_type(context: Context) -> None:
    response_type = context.parameters.require("response_type")
    if response_type not in RESPONSE_TYPES:
        raise UnsupportedResponseType(f"response_type must be one of: {', '.join(RESPONSE_TYPES)}")
    if not context.client.check_response_type(response_type):
        raise UnauthorizedClient(
            f"This client may not use response_type={response_type}",
            hint=hints.RESPONSE_TYPE_OFF.of(name=response_type),
        )
    if response_type == "token" and context.request.is_out_of_band:
        raise InvalidRequest("Only a code can be displayed: use response_type=code")
    context.request.response_type = response_type


def check_pkce(context: Context) -> None:
    client, request = context.client, context.request
    request.code_challenge = pkce.read_challenge(context.parameters)
    if request.code_challenge or request.response_type != "code":
        return
    secret_suffices = client.confidential or (
        context.dialect.secret_replaces_pkce and client.secret_hash is not None
    )
    if client.require_pkce or not secret_suffices:
        raise InvalidRequest(
            "Missing required parameter: code_challenge",
            hint=hints.PKCE_NEEDED,
        )


def check_scopes(context: Context) -> None:
    client, request, asked = context.client, context.request, context.parameters.words("scope")
    if request.resources and resources.is_for_us(request.resources):
        asked = scope_rules.fitted_to_mcp_client(client, asked)
    # The BBS's API must learn whose token it is, and the app does not know to ask for that.
    is_lenient = context.dialect.is_lenient_to(client)
    if is_lenient and asked and "profile" not in asked and "profile" in client.scopes:
        asked.append("profile")
    request.scopes = scope_rules.for_client(client, asked)


def check_resources(context: Context) -> None:
    context.request.resources = resources.read(context.parameters)


def check_prompt(context: Context) -> None:
    prompt = context.parameters.words("prompt")
    force_login = (context.parameters.get("force_login") or "false").lower()
    if force_login in ("true", "1", "t", "on", "yes"):
        prompt.append("login")
    elif force_login not in ("false", "0", "f", "off", "no"):
        raise InvalidRequest("force_login must be true or false")
    if not set(prompt) <= set(PROMPTS):
        raise InvalidRequest(f"prompt may hold only: {', '.join(PROMPTS)}")
    if "none" in prompt and len(prompt) > 1:
        raise InvalidRequest("prompt=none cannot be combined with another value")
    context.request.prompt = prompt


def check_max_age(context: Context) -> None:
    if max_age := context.parameters.get("max_age"):
        if not re.fullmatch(r"[0-9]{1,18}", max_age):
            raise InvalidRequest("max_age must be a whole number of seconds")
        context.request.max_age = int(max_age)


def read_nonce(context: Context) -> None:
    context.request.nonce = context.parameters.get("nonce")


def check_id_token_hint(context: Context) -> None:
    if hint := context.parameters.get("id_token_hint"):
        claims = issuing.read_id_token(hint)
        if claims.get("aud") != context.client.client_id:
            raise InvalidRequest(
                "id_token_hint is not an ID token issued to this client", hint=hints.BAD_ID_TOKEN
            )
        context.request.expected_sub = claims["sub"]


CHECKS: list[Check] = [
    # These four say how an error is delivered, so they come first.
    read_state,
    check_response_mode,
    read_display,
    check_prompt,
    refuse_request_objects,
    check_pushed,
    check_response_type,
    check_pkce,
    check_dpop,
    check_resources,
    check_scopes,
    check_max_age,
    read_nonce,
    check_id_token_hint,
]
DEVICE_CHECKS: list[Check] = [
    refuse_request_objects,
    check_dpop,
    check_resources,
    check_scopes,
    check_max_age,
    read_nonce,
]
