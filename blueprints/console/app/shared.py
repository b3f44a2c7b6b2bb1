"""What the pages of an app have in common."""

from flask import g

from blueprints.web.session import actor
from models import Client, Role
from services import apps


def load(client_id: str, role: Role) -> Client:
    """The app, if the actor holds this role on it. The layout finds both in `g`."""
    client = g.client = apps.get(actor(), client_id, role)
    held = apps.role_on(actor(), client)
    g.is_owner = held is Role.OWNER
    g.is_developer = held in (Role.DEVELOPER, Role.OWNER)
    return client
