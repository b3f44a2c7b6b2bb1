"""The app that sent this browser here, for a page that can only lead back to it."""

from dataclasses import dataclass
from urllib.parse import parse_qs, urlsplit

from flask import request

from blueprints.web import session
from core.text import is_storable
from models import Client
from oauth.authorization.pending import Ticket
from services import apps
from services.apps import redirect_uris


@dataclass(frozen=True)
class WayBack:
    client: Client
    url: str | None


def find() -> WayBack | None:
    ticket = Ticket.read(request.args.get("request_id") or request_id_in(session.next_path()))
    client_id = ticket.client_id if ticket else request.args.get("client_id", "")
    client = apps.find_active(client_id) if client_id and is_storable(client_id) else None
    if client is None:
        return None
    # A new epoch may mean that this very address was removed.
    asked_from = ticket.way_back if ticket and ticket.client_epoch == client.epoch else None
    if asked_from and asked_from.startswith("/"):
        return WayBack(client, asked_from)
    return WayBack(client, client.homepage_url or asked_from or _website_of(client))


def request_id_in(path: str | None) -> str:
    return parse_qs(urlsplit(path or "").query).get("request_id", [""])[0]


def _website_of(client: Client) -> str | None:
    public = (uri for uri in client.redirect_uris if not redirect_uris.is_loopback(uri))
    return next((f"{origin}/" for origin in map(redirect_uris.origin, public) if origin), None)
