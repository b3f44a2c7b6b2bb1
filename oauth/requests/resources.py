"""Resource indicators (RFC 8707): which APIs a token is meant for."""

from models import Api, Client
from oauth.errors import InvalidTarget, hints
from oauth.requests.parameters import Parameters
from services.apps import apis


def read(parameters: Parameters) -> list[str]:
    """The resources asked for, each in the spelling that it is registered with."""
    named = [resolve(url) for url in parameters.repeated("resource")]
    # Auth0's SDKs name an API in `audience`, which other clients fill with values of their own.
    named += [api.resource for api in registered(parameters.repeated("audience"))]
    return list(dict.fromkeys(named))


def narrowed(granted: list[str], parameters: Parameters) -> list[str]:
    """At the token endpoint a client may choose among the resources that it was granted."""
    asked = read(parameters)
    # A token with no resource is good at this server, so naming this server only narrows it.
    allowed = [*granted, *apis.own_resources()] if is_for_us(granted) else granted
    for url in asked:
        if url not in allowed:
            raise InvalidTarget(
                f"The user did not grant access to the resource: {url}",
                hint=hints.RESOURCE_NOT_GRANTED,
            )
    return asked or granted


def for_client_itself(client: Client, parameters: Parameters) -> list[str]:
    """No user consents to these, and anyone can register a client, so the API must name it."""
    asked = read(parameters)
    if refused := set(asked).difference(trusting(client, asked)):
        raise InvalidTarget(
            f"This client may not call {min(refused)} without a user",
            hint=hints.NOT_A_SERVICE_CLIENT,
        )
    return asked


def trusting(client: Client, resources: list[str]) -> list[str]:
    """Those of the resources that take this client's tokens with no user."""
    naming = [
        api.resource for api in registered(resources) if client.client_id in api.service_clients
    ]
    return [url for url in resources if url in naming or url in apis.own_resources()]


def is_for_us(resources: list[str]) -> bool:
    return not resources or not set(resources).isdisjoint(apis.own_resources())


def registered(resources: list[str]) -> list[Api]:
    foreign = (url for url in resources if url not in apis.own_resources())
    return [api for url in foreign if (api := apis.find_by_resource(url))]


def resolve(url: str) -> str:
    for own in apis.own_resources():
        if apis.resource_key(url) == apis.resource_key(own):
            return own
    if api := apis.find_by_resource(url):
        return api.resource
    raise InvalidTarget(
        f"Unknown resource: {url.partition('?')[0][:200]}", hint=hints.RESOURCE_UNKNOWN
    )
