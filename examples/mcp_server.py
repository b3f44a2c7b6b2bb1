"""An MCP server for a survey site, built on the official SDK and protected by Paifang.

Register it as docs/apps/apis.md shows, then run it in one of two ways:

    API_SECRET=... python examples/mcp_server.py    # asks Paifang about each token
    CHECK=jwt python examples/mcp_server.py         # checks each token offline

ISSUER, PORT and API_ID default to http://localhost:8000, 8001 and surveys.
"""

import asyncio
import json
import os
from typing import Any

import httpx2
import jwt
import uvicorn
from mcp.server.auth.middleware.auth_context import get_access_token
from mcp.server.auth.provider import AccessToken
from mcp.server.auth.settings import AuthSettings
from mcp.server.mcpserver import MCPServer
from mcp.server.mcpserver.exceptions import ToolError
from mcp.server.transport_security import RequestBodyLimitMiddleware
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import JSONResponse, Response

ISSUER = os.environ.get("ISSUER", "http://localhost:8000")
PORT = int(os.environ.get("PORT", "8001"))
RESOURCE = f"http://localhost:{PORT}/mcp"
METADATA_URL = f"http://localhost:{PORT}/.well-known/oauth-protected-resource/mcp"

# Every request needs `forms`. These tools need more.
TOOL_SCOPES = {"list_entries": "read_entries"}
ENTRIES = {
    "meetup": [{"city": "Xiamen", "day": "Saturday"}, {"city": "Fuzhou", "day": "Sunday"}],
    "feedback": [{"comment": "More contests, please"}],
}


class Introspection:
    """Asks Paifang about each token (RFC 7662), and so sees a revocation at once."""

    def __init__(self, api_id: str, secret: str) -> None:
        self._http = httpx2.AsyncClient(auth=(api_id, secret))

    async def verify_token(self, token: str) -> AccessToken | None:
        reply = await self._http.post(f"{ISSUER}/oauth/introspect", data={"token": token})
        # A fault is no verdict on the token: a 401 would send the user to sign in again.
        claims = reply.raise_for_status().json()
        return accept(token, claims) if claims["active"] else None


class Offline:
    """Checks a JWT (RFC 9068) against Paifang's keys. A revoked one passes until it expires."""

    def __init__(self) -> None:
        self._keys = jwt.PyJWKClient(f"{ISSUER}/oauth/jwks")

    async def verify_token(self, token: str) -> AccessToken | None:
        try:
            # The same keys sign ID tokens.
            if jwt.get_unverified_header(token).get("typ") != "at+jwt":
                return None
            key = await asyncio.to_thread(self._keys.get_signing_key_from_jwt, token)
            claims = jwt.decode(token, key, ["RS256"], issuer=ISSUER, audience=RESOURCE, leeway=30)
        except jwt.PyJWKClientConnectionError:
            raise
        except jwt.PyJWTError:
            return None
        return accept(token, claims)


def accept(token: str, claims: dict[str, Any]) -> AccessToken:
    audience = claims["aud"] if isinstance(claims["aud"], list) else [claims["aud"]]
    return AccessToken(
        token=token,
        client_id=claims["client_id"],
        subject=claims.get("sub"),
        scopes=claims["scope"].split(),
        expires_at=claims.get("exp"),
        # The SDK refuses the token unless this is our own URL.
        resource=RESOURCE if RESOURCE in audience else None,
    )


async def require_tool_scope(request: Request, call_next: RequestResponseEndpoint) -> Response:
    """A client asks the user for more only on an HTTP 403, which a tool cannot send."""
    token = get_access_token()
    if token and (scope := scope_for(await request.body())) and scope not in token.scopes:
        challenge = (
            f'Bearer error="insufficient_scope", scope="{" ".join([*token.scopes, scope])}",'
            f' resource_metadata="{METADATA_URL}"'
        )
        return JSONResponse({"error": "insufficient_scope"}, 403, {"WWW-Authenticate": challenge})
    return await call_next(request)


def scope_for(body: bytes) -> str | None:
    try:
        message = json.loads(body)
    except (ValueError, RecursionError):
        return None
    match message:
        case {"method": "tools/call", "params": {"name": str(name)}}:
            return TOOL_SCOPES.get(name)
    return None


server = MCPServer(
    "surveys",
    log_level="WARNING",
    token_verifier=Offline()
    if os.environ.get("CHECK") == "jwt"
    else Introspection(os.environ.get("API_ID", "surveys"), os.environ["API_SECRET"]),
    auth=AuthSettings.model_validate(
        {
            "issuer_url": ISSUER,
            "resource_server_url": RESOURCE,
            "validate_token_resource": True,
            "required_scopes": ["forms"],
        }
    ),
)


@server.tool()
def list_forms() -> list[str]:
    """The names of the forms."""
    return list(ENTRIES)


@server.tool()
def list_entries(form: str) -> list[dict[str, str]]:
    """What people have entered in a form."""
    token = get_access_token()
    # The middleware only prompts the client. This check is the one that guards the data.
    if token is None or TOOL_SCOPES["list_entries"] not in token.scopes:
        raise ToolError("The user has not allowed this.")
    if form not in ENTRIES:
        raise ToolError("There is no such form.")
    return ENTRIES[form]


app = server.streamable_http_app(stateless_http=True, json_response=True)
# Appended, so that they run after the SDK has checked the token.
app.user_middleware += [
    Middleware(RequestBodyLimitMiddleware, max_body_size=128 * 1024),
    Middleware(BaseHTTPMiddleware, dispatch=require_tool_scope),
]

if __name__ == "__main__":
    uvicorn.run(app, host="127.0.0.1", port=PORT, access_log=False)
