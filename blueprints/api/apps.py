from dataclasses import replace

from blueprints.api import shapes
from blueprints.api.operations import operation
from blueprints.web import language
from blueprints.web.json import JsonBlueprint
from models import User
from services import apps
from services.apps.app_details import AppDetails
from services.permissions import require_merchant
from services.scopes import Catalogue

blueprint = JsonBlueprint("apps", __name__)


@blueprint.post("/api/v1/apps/register")
@operation(201)
def register(actor: User, body: shapes.NewApp) -> shapes.RegisteredApp:
    """Register a confidential client. For merchants and admins."""
    require_merchant(actor)
    registration = apps.register(actor, AppDetails(**body.model_dump(), confidential=True))
    return shapes.RegisteredApp.of(registration.client, app_secret=registration.secret)


@blueprint.get("/api/v1/apps")
@operation()
def index(actor: User, query: shapes.ListQuery) -> shapes.AppList:
    """List your own apps."""
    return shapes.AppList.of(apps.list_own(actor, query.search, query.page, query.pageSize))


@blueprint.get("/api/v1/apps/<app_id>")
@operation()
def show(actor: User, app_id: str) -> shapes.App:
    """Read one of your apps."""
    return shapes.App.of(apps.get(actor, app_id))


@blueprint.put("/api/v1/apps/<app_id>")
@operation()
def update(actor: User, app_id: str, body: shapes.AppChange) -> shapes.App:
    """Change one of your apps. New scopes or redirect URIs revoke its tokens."""
    client = apps.get(actor, app_id)
    apps.update(actor, client, replace(AppDetails.of(client), **body.given()))
    return shapes.App.of(client)


@blueprint.delete("/api/v1/apps/<app_id>")
@operation(204)
def delete(actor: User, app_id: str) -> None:
    """Delete one of your apps, and revoke its tokens."""
    apps.delete(actor, apps.get(actor, app_id))


@blueprint.get("/oauth/apps/<path:client_id>/public")
@operation()
def public(client_id: str) -> shapes.PublicApp:
    """What a consent page shows about an app. With `?lang=zh`, scopes are in Chinese."""
    language.follow_query()
    client, catalogue = apps.get_active(client_id), Catalogue()
    return shapes.PublicApp(
        **shapes.App.of(client).model_dump(),
        scope_descriptions=[
            shapes.ScopeDescription(scope=name, description=catalogue.describe(name))
            for name in client.scopes
        ],
    )
