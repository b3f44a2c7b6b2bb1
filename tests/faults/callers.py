"""People and apps that reach a server over real connections."""

import http.client
from contextlib import closing

import redis

from tests.support.site import PASSWORD, Browser, submit

# Far above every timeout of the product's.
CLIENT_TIMEOUT = 60
EVERY_GRANT = ["authorization_code", "refresh_token", "client_credentials"]
CONNECTION_LOST = (OSError, http.client.HTTPException)


def over_http(port, source="127.0.0.1", tls=None):
    """A WSGI app that passes each request to this port, from this loopback address."""

    def forward(environ, start_response):
        options = {"timeout": CLIENT_TIMEOUT, "source_address": (source, 0)}
        if tls:
            connection = http.client.HTTPSConnection("localhost", port, context=tls, **options)
        else:
            connection = http.client.HTTPConnection("127.0.0.1", port, **options)
        headers = {
            name.removeprefix("HTTP_").replace("_", "-"): value
            for name, value in environ.items()
            if name.startswith(("HTTP_", "CONTENT_TYPE")) and name != "HTTP_HOST"
        }
        body = environ["wsgi.input"].read(int(environ.get("CONTENT_LENGTH") or 0))
        target = f"{environ['PATH_INFO']}?{environ['QUERY_STRING']}"
        with closing(connection):
            connection.request(environ["REQUEST_METHOD"], target, body or None, headers)
            reply = connection.getresponse()
            content = reply.read()
        # `http.client` takes a reply that was cut off in its headers for a whole one.
        if reply.status != 204 and not {"Content-Length", "Transfer-Encoding"} & {*reply.headers}:
            raise http.client.IncompleteRead(content)
        passed = [pair for pair in reply.getheaders() if pair[0].lower() != "connection"]
        start_response(f"{reply.status} {reply.reason}", passed)
        return [content]

    return forward


def sign_up(browser, name, kind="merchant"):
    fields = {"email": f"{name}@example.com", "password": PASSWORD, "account_type": kind}
    submit(browser.get("/signup").forms[0], 303, username=name, **fields)
    return browser


def person_and_app(wsgi):
    """Someone signed in, and a confidential app that may use every grant."""
    app = sign_up(Browser(wsgi), "shop").register(type="confidential", grant_types=EVERY_GRANT)
    return sign_up(Browser(wsgi), "alice", "user"), app


def valkey_of(instance):
    return redis.Redis(unix_socket_path=str(instance.folder / "run" / "valkey.sock"), retry=None)


def assert_unavailable(response, is_page=False):
    assert response.status_int == 503, f"{response.request.path}: {response.text}"
    assert int(response.headers["Retry-After"]) > 0
    if is_page:
        assert "Back in a moment" in response.html.h1.text
    else:
        assert response.json["error"] == "temporarily_unavailable"


def assert_signs_in(site, name="alice"):
    """From the sign-in form to a refreshed token. Returns the person and the app."""
    person, merchant = site.person(name), site.person(f"{name}s-shop", "merchant")
    app = merchant.register(type="confidential", grant_types=EVERY_GRANT)
    tokens = app.refresh(person.tokens_for(app)["refresh_token"]).json
    assert app.works(tokens["access_token"])
    site.http.get("/readyz", status=200)
    return person, app
