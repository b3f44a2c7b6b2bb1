"""JSON-RPC 2.0, as MCP narrows it: an ID is a string or an integer, and `params` is an object."""

import json
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

Json = dict[str, Any]

NOT_JSON = object()


class Code(IntEnum):
    PARSE_ERROR = -32700
    INVALID_REQUEST = -32600
    METHOD_NOT_FOUND = -32601
    INVALID_PARAMS = -32602
    HEADER_MISMATCH = -32020
    UNSUPPORTED_REVISION = -32022


class RpcError(Exception):
    def __init__(self, code: Code, message: str, **data: object) -> None:
        self.code = code
        self.fields: Json = {"code": code, "message": message}
        if data:
            self.fields["data"] = data


@dataclass(frozen=True)
class Call:
    # None in a notification.
    id: str | int | None
    method: str
    params: Json


def load(body: bytes) -> object:
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return NOT_JSON


def id_of(message: object) -> str | int | None:
    value = message.get("id") if isinstance(message, dict) else None
    return value if type(value) in (str, int) else None


def is_response(message: object) -> bool:
    if not isinstance(message, dict) or message.get("jsonrpc") != "2.0":
        return False
    return "method" not in message and ("result" in message or "error" in message)


def read_call(message: object) -> Call:
    if message is NOT_JSON:
        raise RpcError(Code.PARSE_ERROR, "The body is not valid JSON")
    if not isinstance(message, dict) or message.get("jsonrpc") != "2.0":
        raise RpcError(Code.INVALID_REQUEST, "A message must be an object whose jsonrpc is '2.0'")
    method, params = message.get("method"), message.get("params")
    if not isinstance(method, str):
        raise RpcError(Code.INVALID_REQUEST, "method must be a string")
    if "id" in message and id_of(message) is None:
        raise RpcError(Code.INVALID_REQUEST, "id must be a string or an integer")
    if not isinstance(params, dict | None):
        raise RpcError(Code.INVALID_REQUEST, "params must be an object")
    return Call(id_of(message), method, params or {})
