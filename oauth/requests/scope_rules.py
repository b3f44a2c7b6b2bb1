"""Which scopes a request may have."""

from models import Client
from oauth.errors import InvalidScope, hints
from services.scopes import MAX_SCOPES, Catalogue, builtin

# Many libraries add it by themselves. It gives nothing: the grant types decide on refresh tokens.
OFFLINE_ACCESS = "offline_access"


def for_client(client: Client, asked: list[str]) -> list[str]:
    """The scopes that a client's request stands for."""
    if len(asked) > MAX_SCOPES:
        raise InvalidScope(f"Ask for at most {MAX_SCOPES} scopes")
    catalogue = Catalogue()
    wanted = asked or client.default_scopes or client.scopes
    if client.open_scopes and not asked:
        wanted = without_admin_only(wanted)
    if client.open_scopes or not asked:
        wanted = [name for name in wanted if name in catalogue]
        if not wanted:
            raise InvalidScope("None of the requested scopes exists", hint=hints.SCOPE_UNKNOWN)
    for name in wanted:
        if name not in catalogue:
            raise InvalidScope(f"Unknown scope: {name[:64]}", hint=hints.SCOPE_UNKNOWN)
        if client.open_scopes and catalogue.is_admin_only(name):
            raise InvalidScope(
                f"This client may not ask for the scope: {name}", hint=hints.SCOPE_ADMIN_ONLY
            )
        if not client.open_scopes and not catalogue.covers([*client.scopes, OFFLINE_ACCESS], name):
            raise InvalidScope(
                f"This client is not registered for the scope: {name}",
                hint=hints.SCOPE_NOT_REGISTERED.of(name=name),
            )
    return wanted


def fitted_to_mcp_client(client: Client, asked: list[str]) -> list[str]:
    """An MCP client asks for all that `/mcp` advertises, whichever tools its app may use."""
    if client.open_scopes or not set(builtin.FOR_MCP) <= set(asked):
        return asked
    return [name for name in asked if name in client.scopes or name not in builtin.MCP_TOOLS]


def without_admin_only(scopes: list[str]) -> list[str]:
    catalogue = Catalogue()
    return [name for name in scopes if not catalogue.is_admin_only(name)]


def narrowed(client: Client, granted: list[str], asked: list[str]) -> list[str]:
    """RFC 6749 §6: a refresh may ask for less than was granted, and never for more."""
    catalogue = Catalogue()
    if client.open_scopes:
        # It repeats what it first asked for, with the unknown names that were dropped then.
        asked = [name for name in asked if name in catalogue] or asked
    asked = fitted_to_mcp_client(client, asked)
    asked = [name for name in asked if name != OFFLINE_ACCESS or name in granted]
    for name in asked:
        if not catalogue.covers(granted, name):
            raise InvalidScope(
                f"The user did not grant the scope: {name[:64]}", hint=hints.SCOPE_NOT_GRANTED
            )
    return asked or granted
