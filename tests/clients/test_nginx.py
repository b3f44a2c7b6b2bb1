"""Real nginx, on the shipped file, guards an API that knows nothing of tokens."""

from urllib.parse import quote

import pytest
import requests

from tests.support.live import ROOT, free_port
from tests.support.nginx import running_nginx
from tests.support.signer import Signer
from tests.support.site import bearer
from tests.support.stand_in import StandIn, running


class Api(StandIn):
    def answer(self, request):
        return 200, {}, "threads"


@pytest.fixture(scope="module")
def api(live, tmp_path_factory):
    port, site = free_port(), (ROOT / "deploy/nginx-forward-auth.conf").read_text()
    with running(Api()) as api:
        for shipped, actual in ((8080, port), (9000, api.server_port), (8000, live.port)):
            site = site.replace(f"127.0.0.1:{shipped}", f"127.0.0.1:{actual}")
        with running_nginx(tmp_path_factory.mktemp("nginx"), site, port):
            api.get = lambda headers: requests.get(
                f"http://127.0.0.1:{port}/api/threads?scope=email", headers=headers, timeout=60
            )
            yield api


@pytest.fixture(scope="module")
def person(live):
    return live.person("小明")


@pytest.fixture(scope="module")
def app(person):
    return person.register()


def test_a_token_passes_until_it_is_revoked(api, person, app):
    token = person.tokens_for(app)["access_token"]

    assert api.get(bearer(token) | {"X-Auth-Sub": "root", "X-Auth-Forum-Id": "1"}).text == "threads"

    seen = api.requests[-1].headers
    assert seen.get_all("X-Auth-Sub") == [app.userinfo(token).json["sub"]]
    assert seen["X-Auth-Username"] == quote("小明")
    assert (seen["X-Auth-Forum-Id"], seen["Authorization"]) == (None, None)
    app.call("/oauth/revoke", token=token)
    assert api.get(bearer(token)).status_code == 401


def test_nothing_else_reaches_the_api(api, person, app):
    api.reset()
    narrow = person.tokens_for(app, scope="email")["access_token"]

    assert api.get({}).headers["WWW-Authenticate"].startswith("Bearer")
    assert api.get(bearer(narrow)).status_code == 403
    assert api.requests == []


def test_a_dpop_proof_names_the_api(live, api, person, app):
    key = Signer()
    bound = key.proof(htu=f"{live.url}/oauth/token")
    token = app.redeem(person.code_for(app), headers=bound).json["access_token"]
    proof = key.proof(method="GET", token=token, htu="https://bbs.example.com/api/threads")

    assert [api.get(sent).status_code for sent in (proof, proof, bearer(token))] == [200, 401, 401]
