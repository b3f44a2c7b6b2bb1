"""MCP's Streamable HTTP transport, with no session and no stream: one POST, one JSON reply."""

from flask import Response, jsonify, make_response, request
from werkzeug.exceptions import MethodNotAllowed

from blueprints.mcp import access, jsonrpc, methods, revisions
from blueprints.mcp.access import Caller
from blueprints.mcp.jsonrpc import Code, Json, RpcError
from blueprints.web.cors import any_origin
from blueprints.web.json import JsonBlueprint, accepted
from oauth.errors import BearerError

MAX_BATCH = 20

blueprint = JsonBlueprint("endpoint", __name__)
blueprint.register_error_handler(BearerError, access.challenge)

# What to send, if anything, and its HTTP status.
Reply = tuple[Json | list[Json] | None, int]
ACCEPTED = None, 202


@blueprint.get("/mcp")
@any_origin
def describe() -> Json:
    access.authenticate().require()
    if "text/event-stream" in accepted().values():
        raise MethodNotAllowed(["POST"])
    return methods.description()


@blueprint.delete("/mcp")
@any_origin
def end_session() -> Response:
    """There is none to end, but a caller with no token is told that first."""
    access.authenticate()
    raise MethodNotAllowed(["GET", "POST"])


@blueprint.post("/mcp")
@any_origin
def receive() -> Response:
    caller = access.authenticate()
    body = jsonrpc.load(request.get_data())
    # One challenge names all that is missing, so that the user is asked once.
    caller.require(methods.scopes_needed(body if isinstance(body, list) else [body]))
    reply, status = _answer_batch(caller, body) if isinstance(body, list) else _answer(caller, body)
    if reply is None:
        response = make_response("", status)
        del response.content_type
        return response
    return make_response(jsonify(reply), status)


def _answer(caller: Caller, message: object) -> tuple[Json | None, int]:
    try:
        declared = revisions.declared(request.headers)
        if jsonrpc.is_response(message) and declared.has_handshake:
            revisions.require_served(declared)
            return ACCEPTED
        call = jsonrpc.read_call(message)
        revision = revisions.of_call(call, request.headers)
    except RpcError as error:
        return _failure(error, message), 400
    if call.id is None:
        return ACCEPTED

    try:
        result = methods.run(call, caller, revision)
    except RpcError as error:
        if revision.has_handshake:
            # To these clients a 404 would mean that their session has ended.
            return _failure(error, message), 200
        return _failure(error, message), 404 if error.code is Code.METHOD_NOT_FOUND else 400
    return {"jsonrpc": "2.0", "id": call.id, "result": result}, 200


def _answer_batch(caller: Caller, messages: list[object]) -> Reply:
    try:
        _check_batch(messages)
    except RpcError as error:
        return _failure(error, messages), 400
    replies = [reply for message in messages if (reply := _answer(caller, message)[0])]
    return (replies, 200) if replies else ACCEPTED


def _check_batch(messages: list[object]) -> None:
    revision = revisions.declared(request.headers)
    revisions.require_served(revision)
    if not revision.has_batches:
        raise RpcError(Code.INVALID_REQUEST, f"Revision {revision.date} has no batches")
    if not 1 <= len(messages) <= MAX_BATCH:
        raise RpcError(Code.INVALID_REQUEST, f"A batch holds 1 to {MAX_BATCH} messages")
    if any(isinstance(each, dict) and each.get("method") == "initialize" for each in messages):
        raise RpcError(Code.INVALID_REQUEST, "initialize cannot be part of a batch")


def _failure(error: RpcError, message: object) -> Json:
    reply = {"jsonrpc": "2.0", "id": jsonrpc.id_of(message), "error": error.fields}
    if reply["id"] is None and revisions.declared(request.headers).omits_unknown_id:
        del reply["id"]
    return reply
