"""The revisions of MCP that are served, and which of them a request speaks."""

import base64
import re
from dataclasses import dataclass

from werkzeug.datastructures import Headers

from blueprints.mcp.jsonrpc import Call, Code, Json, RpcError

VERSION_HEADER = "MCP-Protocol-Version"
VERSION_KEY = "io.modelcontextprotocol/protocolVersion"
CAPABILITIES_KEY = "io.modelcontextprotocol/clientCapabilities"


@dataclass(frozen=True)
class Revision:
    """Each property is one thing that changed, with the date on which it did."""

    date: str

    @property
    def has_batches(self) -> bool:
        return self.date < "2025-06-18"

    @property
    def has_structured_tools(self) -> bool:
        return self.date >= "2025-06-18"

    @property
    def shows_bad_arguments_to_model(self) -> bool:
        return self.date >= "2025-11-25"

    @property
    def omits_unknown_id(self) -> bool:
        return self.date >= "2025-11-25"

    @property
    def has_handshake(self) -> bool:
        return self.date < "2026-07-28"


# Newest first.
DATES = ["2026-07-28", "2025-11-25", "2025-06-18", "2025-03-26"]
HANDSHAKE_DATES = [date for date in DATES if Revision(date).has_handshake]


def declared(headers: Headers) -> Revision:
    # The oldest revision had no such header.
    return Revision(headers.get(VERSION_HEADER, DATES[-1]))


def negotiate(asked: str) -> Revision:
    return Revision(asked if asked in HANDSHAKE_DATES else HANDSHAKE_DATES[0])


def require_served(revision: Revision) -> None:
    if revision.date not in DATES:
        raise RpcError(
            Code.UNSUPPORTED_REVISION,
            "Unsupported protocol version",
            supported=DATES,
            requested=revision.date,
        )


def of_call(call: Call, headers: Headers) -> Revision:
    """The revision that a call speaks, once it carries all that this revision demands."""
    meta = call.params.get("_meta")
    meta = meta if isinstance(meta, dict) else {}
    if VERSION_KEY in meta:
        _require_header(VERSION_HEADER, headers.get(VERSION_HEADER), meta[VERSION_KEY])
    revision = declared(headers)
    require_served(revision)
    if revision.has_handshake or call.id is None:
        return revision
    if call.method == "initialize" and VERSION_KEY not in meta:
        return negotiate(revision.date)
    _require_self_description(call, meta, headers)
    return revision


def _require_self_description(call: Call, meta: Json, headers: Headers) -> None:
    if VERSION_KEY not in meta or not isinstance(meta.get(CAPABILITIES_KEY), dict):
        raise RpcError(Code.INVALID_PARAMS, f"_meta needs {VERSION_KEY} and {CAPABILITIES_KEY}")
    # A gateway may act on these headers, so they must tell the truth about the body.
    _require_header("Mcp-Method", headers.get("Mcp-Method"), call.method)
    if call.method == "tools/call" and "name" in call.params:
        _require_header("Mcp-Name", _decoded(headers.get("Mcp-Name")), call.params["name"])


def _require_header(name: str, sent: str | None, in_body: object) -> None:
    if sent is None or sent != in_body:
        raise RpcError(Code.HEADER_MISMATCH, f"The {name} header is missing or unlike the body")


def _decoded(value: str | None) -> str | None:
    wrapped = re.fullmatch(r"=\?base64\?(.*)\?=", value or "")
    try:
        return base64.b64decode(wrapped[1], validate=True).decode() if wrapped else value
    except ValueError:
        return None
