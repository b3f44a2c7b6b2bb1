"""The route that a proxy asks. `tests/clients/test_nginx.py` has the proxy itself."""

import pytest
import time_machine

from core import clock
from tests.support.site import bearer

API = "https://bbs.example/api"


def ask(site, token, status, **demands):
    return site.http.get("/oauth/forward-auth", demands, bearer(token), status=status)


def test_a_token_needs_every_scope_and_must_be_alive(site, merchant, alice, public_app):
    tokens = alice.tokens_for(public_app, scope="openid email")
    token = tokens["access_token"]

    assert "X-Auth-Username" not in ask(site, token, 204, scope="email openid").headers
    ask(site, token, 403, scope="email profile")
    ask(site, token, 400)
    ask(site, tokens["refresh_token"], 401, scope="email")
    with time_machine.travel(clock.after(3601)):
        ask(site, token, 401, scope="email")
    assert "did not grant this scope" in merchant.log_of(public_app)


def test_a_token_must_be_for_the_named_api(site, configure, alice, public_app):
    configure(apis=[{"id": "bbs", "name": "BBS", "resource": API}])
    plain = alice.tokens_for(public_app)["access_token"]
    bound = alice.tokens_for(public_app, resource=API)["access_token"]

    ask(site, bound, 204, scope="profile", resource=API)
    ask(site, plain, 401, scope="profile", resource=API)
    ask(site, bound, 401, scope="profile")
    ask(site, bound, 400, scope="profile", resource="https://unknown.example")


@pytest.mark.parametrize(
    ("resource", "status"), [(None, 401), ("http://localhost", 401), (API, 204)]
)
def test_an_apps_own_token_passes_only_for_an_api_that_names_it(
    site, configure, confidential_app, resource, status
):
    named = [confidential_app.client_id]
    configure(apis=[{"id": "bbs", "name": "BBS", "resource": API, "service_clients": named}])
    token = confidential_app.own_token(resource=resource).json["access_token"]

    reply = ask(site, token, status, scope="profile", resource=resource or "")

    assert "X-Auth-Sub" not in reply.headers
