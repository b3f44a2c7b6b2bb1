"""Other people's APIs, declared in the config file or registered by an admin."""

import re
import secrets
from dataclasses import asdict, dataclass, field
from urllib.parse import urlsplit

from sqlalchemy import bindparam, select

from core.i18n import _
from core.runtime import settings
from core.settings.declared import DeclaredApi
from core.storage.database import commit_if_new, db
from core.text import CLIENT_ID, is_web_url
from models import Api, User
from models.snapshots import Lookup, stored
from services import audit, scopes
from services.apps import client_secrets
from services.errors import InvalidInput, NotFound
from services.paging import Page, paginate_list
from services.permissions import require_admin
from services.validation import line_problem, link_problem, raise_problems

MAX_SERVICE_CLIENTS = 100
PREFIX = "api_"

_BY_ID = Lookup(Api, Api.api_id == bindparam("id"))
_BY_RESOURCE = Lookup(Api, Api.resource == bindparam("resource"))


@dataclass(frozen=True, kw_only=True)
class ApiDetails:
    name: str
    scopes: list[str]
    jwt: bool = False
    service_clients: list[str] = field(default_factory=list)


def own_resources() -> list[str]:
    """The resources that stand for this server itself."""
    return [settings.issuer, f"{settings.issuer}/mcp"]


def resource_key(url: str) -> str:
    """A resource as it is compared: clients differ over a final slash and the host's case."""
    if not is_web_url(url):
        return url
    parts = urlsplit(url)
    origin = f"{parts.scheme}://{parts.netloc}"
    return origin.lower() + url[len(origin) :].rstrip("/")


def find(api_id: str) -> Api | None:
    for declared in settings.apis:
        if declared.id == api_id:
            return _from_config(declared)
    could_be_stored = api_id.startswith(PREFIX) and re.fullmatch(CLIENT_ID, api_id)
    return _BY_ID.first(id=api_id) if could_be_stored else None


def find_by_resource(url: str) -> Api | None:
    key = resource_key(url)
    for declared in settings.apis:
        if resource_key(declared.resource) == key:
            return _from_config(declared)
    return _BY_RESOURCE.first(resource=key) if is_web_url(url) else None


def trusts(client_id: str) -> bool:
    """Whether any API names this ID among its service clients."""
    stored_lists = db.session.scalars(select(Api.service_clients))
    lists = [*(declared.service_clients for declared in settings.apis), *stored_lists]
    return any(client_id in named for named in lists)


def list_all(actor: User, search: str = "", page: int = 1) -> Page[Api]:
    require_admin(actor)
    registered = db.session.scalars(select(Api).order_by(Api.name))
    everything = [*map(_from_config, settings.apis), *registered]
    return paginate_list(everything, search, lambda api: f"{api.name} {api.resource}", page)


def is_declared(api: Api) -> bool:
    return any(declared.id == api.api_id for declared in settings.apis)


def register(actor: User, resource: str, details: ApiDetails) -> tuple[Api, str]:
    """Register an API, whose new scopes join the catalogue. Returns it and its secret."""
    require_admin(actor)
    raise_problems(resource=_resource_problem(resource), **_problems(details))
    secret, secret_hash = client_secrets.generate()
    api = Api(
        api_id=PREFIX + secrets.token_hex(12),
        secret_hash=secret_hash,
        resource=resource_key(resource),
        **asdict(details),
    )
    scopes.adopt(details.scopes)
    db.session.add(api)
    audit.record("api.registered", actor=actor, resource=api.resource)
    if not commit_if_new():
        raise InvalidInput(resource=_resource_taken())
    return api, secret


def get_stored(actor: User, api_id: str) -> Api:
    """An API that can be changed here, as one from the config file cannot."""
    require_admin(actor)
    api = find(api_id)
    if api is None or is_declared(api):
        raise NotFound(_("There is no such API."))
    return stored(api)


def update(actor: User, api_id: str, details: ApiDetails) -> None:
    api = get_stored(actor, api_id)
    raise_problems(**_problems(details))
    scopes.adopt(details.scopes)
    for name, value in asdict(details).items():
        setattr(api, name, value)
    audit.record("api.updated", actor=actor, resource=api.resource)
    db.session.commit()


def replace_secret(actor: User, api_id: str) -> str:
    api = get_stored(actor, api_id)
    secret, api.secret_hash = client_secrets.generate()
    audit.record("api.secret_replaced", actor=actor, resource=api.resource)
    db.session.commit()
    return secret


def delete(actor: User, api_id: str) -> None:
    api = get_stored(actor, api_id)
    db.session.delete(api)
    audit.record("api.deleted", actor=actor, resource=api.resource)
    db.session.commit()


def _from_config(declared: DeclaredApi) -> Api:
    """A row that is never stored, so that callers need not care where an API came from."""
    secret = declared.secret
    return Api(
        api_id=declared.id,
        secret_hash=client_secrets.hash_chosen(secret.get_secret_value()) if secret else None,
        name=declared.name,
        resource=resource_key(declared.resource),
        scopes=declared.scopes,
        jwt=declared.jwt,
        service_clients=declared.service_clients,
    )


def _problems(details: ApiDetails) -> dict[str, str | None]:
    problems = {"name": line_problem(details.name, 100)}
    if len(details.scopes) > scopes.MAX_SCOPES:
        problems["scopes"] = _("Choose at most %(limit)d scopes.", limit=scopes.MAX_SCOPES)
    else:
        problems["scopes"] = scopes.name_problem(details.scopes)
    clients = details.service_clients
    if len(clients) > MAX_SERVICE_CLIENTS or not all(re.fullmatch(CLIENT_ID, c) for c in clients):
        problems["service_clients"] = _(
            "Enter at most %(limit)d client IDs.", limit=MAX_SERVICE_CLIENTS
        )
    return problems


def _resource_problem(url: str) -> str | None:
    if problem := link_problem(url) or line_problem(url, len(url)):
        return problem
    if "#" in url or "?" in url:
        return _("A resource URL has no query or fragment.")
    if resource_key(url) in map(resource_key, own_resources()) or find_by_resource(url):
        return _resource_taken()
    return None


def _resource_taken() -> str:
    return _("That resource URL is already registered.")
