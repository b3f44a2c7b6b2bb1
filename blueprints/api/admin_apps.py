from dataclasses import replace

from blueprints.api import shapes
from blueprints.api.operations import operation
from blueprints.web.json import JsonBlueprint
from models import User
from services import apps
from services.apps import app_admin
from services.apps.app_details import AppDetails

blueprint = JsonBlueprint("admin_apps", __name__, url_prefix="/admin/oauth-apps")


@blueprint.get("")
@operation()
def index(admin: User, query: shapes.ListQuery) -> shapes.AppList:
    """List every app."""
    return shapes.AppList.of(app_admin.list_all(admin, query.search, query.page, query.pageSize))


@blueprint.post("")
@operation(201)
def register(admin: User, body: shapes.NewApp) -> shapes.App:
    """Register a public client with no secret. A new scope name joins the catalogue."""
    return shapes.App.of(app_admin.register(admin, AppDetails(**body.model_dump())))


@blueprint.get("/<int:id>")
@operation()
def show(admin: User, id: int) -> shapes.App:
    """Read any app."""
    return shapes.App.of(app_admin.get(admin, id))


@blueprint.patch("/<int:id>")
@operation()
def update(admin: User, id: int, body: shapes.AppChange) -> shapes.App:
    """Change any app. New scopes or redirect URIs revoke its tokens and pending codes."""
    client = app_admin.get(admin, id)
    app_admin.update(admin, client, replace(AppDetails.of(client), **body.given()))
    return shapes.App.of(client)


@blueprint.delete("/<int:id>")
@operation(204)
def delete(admin: User, id: int) -> None:
    """Delete any app, and revoke everything. Its client ID is never reused."""
    apps.delete(admin, app_admin.get(admin, id))


@blueprint.post("/<int:id>/disable")
@operation()
def disable(admin: User, id: int) -> shapes.App:
    """Disable an app, and revoke everything."""
    client = app_admin.get(admin, id)
    app_admin.set_enabled(admin, client, False)
    return shapes.App.of(client)


@blueprint.post("/<int:id>/enable")
@operation()
def enable(admin: User, id: int) -> shapes.App:
    """Enable an app. No token comes back."""
    client = app_admin.get(admin, id)
    app_admin.set_enabled(admin, client, True)
    return shapes.App.of(client)
