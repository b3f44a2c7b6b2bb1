"""Two nodes on one PostgreSQL and one Redis, behind nginx on the shipped site file."""

import re
import secrets
import ssl
from contextlib import ExitStack
from http.cookiejar import DefaultCookiePolicy

import jwt
import psycopg
import pytest

from core.storage.schema import MIGRATION_LOCK
from tests.faults.callers import over_http, person_and_app
from tests.support.certificates import write_certificate
from tests.support.live import ROOT, Instance, free_port, serving, wait_for
from tests.support.nginx import running_nginx
from tests.support.site import PASSWORD, Browser, query_of, submit

pytestmark = [pytest.mark.slow, pytest.mark.own_stores]


class Cluster:
    """Requests go through nginx, and its log shows that the chosen node answered each."""

    def __init__(self, folder, stores):
        self.folder, self.port, self.chosen = folder, free_port(), None
        self.issuer = f"https://localhost:{self.port}"
        shared = {"issuer": self.issuer, "secret_key": secrets.token_hex(32), **stores}
        self.nodes = [
            Instance(folder / name, trusted_proxies="127.0.0.1", **shared) for name in "ab"
        ]
        self.certificate = write_certificate(folder / "fullchain.pem", "localhost")
        (folder / "privkey.pem").symlink_to(self.certificate)
        self.tls = ssl.create_default_context(cafile=self.certificate)

    def site_file(self):
        text = (ROOT / "deploy" / "nginx.conf").read_text()
        changes = {
            "127.0.0.1:8000": f"127.0.0.1:{self.nodes[0].port}",
            "127.0.0.1:8001": f"127.0.0.1:{self.nodes[1].port}",
            "listen 80": f"listen 127.0.0.1:{free_port()}",
            "listen 443": f"listen 127.0.0.1:{self.port}",
            "id.example.com": "localhost",
            "/etc/ssl/paifang": str(self.folder),
            "/var/log/nginx": str(self.folder),
        }
        assert all(old in text for old in changes)
        text = re.sub("|".join(map(re.escape, changes)), lambda old: changes[old[0]], text)
        assert not re.search(r"^\s*listen (?!127\.0\.0\.1:)", text, re.MULTILINE)
        return text

    def log(self):
        return (self.folder / "paifang.access.log").read_text().splitlines()

    def __call__(self, environ, start_response):
        if self.chosen is None:
            return over_http(self.port, tls=self.tls)(environ, start_response)
        # nginx takes the nodes in turn.
        while f":{self.chosen.port} " in self.log()[-1]:
            self._logged(Browser(over_http(self.port, tls=self.tls)).get, "/healthz")
        body = self._logged(over_http(self.port, tls=self.tls), environ, start_response)
        assert f":{self.chosen.port} " in self.log()[-1]
        return body

    def _logged(self, send, *arguments):
        lines = len(self.log())
        result = send(*arguments)
        wait_for(lambda: len(self.log()) > lines, "nginx to log it")
        return result


@pytest.fixture(scope="module", autouse=True)
def _browsers_send_secure_cookies():
    # WebTest believes that it speaks plain HTTP.
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(DefaultCookiePolicy, "return_ok_secure", lambda *_: True)
        yield


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, own_stores):
    cluster = Cluster(tmp_path_factory.mktemp("nodes"), own_stores)
    with ExitStack() as stack:
        # Held until both nodes want it, so that they reach the empty database together.
        with psycopg.connect(own_stores["database_url"]) as database:
            database.execute("SELECT pg_advisory_xact_lock(%s)", [MIGRATION_LOCK])
            for node in cluster.nodes:
                node.server = stack.enter_context(serving(node, seconds=None))
            waiting = "SELECT FROM pg_locks WHERE locktype = 'advisory' AND NOT granted"
            wait_for(lambda: database.execute(waiting).rowcount == 2, "both nodes")
        for node in cluster.nodes:
            node.server.wait_until_up()
        stack.enter_context(running_nginx(cluster.folder, cluster.site_file(), cluster.port))
        cluster.alice, cluster.app = person_and_app(cluster)
        yield cluster


@pytest.fixture(params=["a to b", "b to a"])
def nodes(cluster, request):
    yield cluster.nodes if request.param == "a to b" else cluster.nodes[::-1]
    cluster.chosen = None


def test_nodes_that_start_together_share_one_schema_key_and_set_up_link(cluster):
    keys = [Browser(over_http(node.port)).get("/oauth/jwks").json for node in cluster.nodes]
    links = [re.search(r"\S+/setup\?token=\w+", node.server.log)[0] for node in cluster.nodes]

    assert keys[0] == keys[1]
    assert [key["alg"] for key in keys[0]["keys"]] == ["RS256", "ES256"]
    assert links[0] == links[1]


def test_the_certificate_is_checked(cluster):
    with pytest.raises(ssl.SSLCertVerificationError):
        Browser(over_http(cluster.port, tls=ssl.create_default_context())).get("/healthz")


def test_a_flow_changes_node_at_every_step(cluster, nodes):
    (first, second), app, browser = nodes, cluster.app, Browser(cluster)

    cluster.chosen = first
    page = browser.visit(app.authorize_url(scope="openid", prompt="consent"))
    cluster.chosen = second
    signed_in = submit(page.forms[0], 303, username="alice", password=PASSWORD)
    cluster.chosen = first
    consent = browser.follow_here(signed_in)
    cluster.chosen = second
    reply = query_of(browser.decide(consent).location)
    cluster.chosen = first
    tokens = app.redeem(reply["code"]).json
    cluster.chosen = second
    key = jwt.PyJWK(app.http.get("/oauth/jwks").json["keys"][0])

    assert jwt.decode(tokens["id_token"], key, audience=app.client_id, issuer=cluster.issuer)
    assert all("; Secure" in cookie for cookie in signed_in.headers.getall("Set-Cookie"))
    assert app.works(app.refresh(tokens["refresh_token"]).json["access_token"])
    assert app.redeem(reply["code"], status=400).json["error"] == "invalid_grant"
    assert reply["code"] not in "".join(cluster.log())


def test_a_revocation_and_a_sign_out_hold_on_the_other_node_at_once(cluster, nodes):
    (first, second), app, browser = nodes, cluster.app, Browser(cluster)
    cluster.chosen = second
    browser.sign_in("alice")
    tokens, stolen = browser.tokens_for(app), Browser(cluster)
    for cookie in browser.cookiejar:
        stolen.cookiejar.set_cookie(cookie)
    assert app.works(tokens["access_token"])
    assert stolen.is_signed_in

    cluster.chosen = first
    app.call("/oauth/revoke", token=tokens["refresh_token"])
    browser.post_form("/logout", 303)

    cluster.chosen = second
    assert not app.works(tokens["access_token"])
    assert app.introspect(tokens["refresh_token"]) == {"active": False}
    assert not stolen.is_signed_in


@pytest.mark.parametrize(
    ("through_nginx", "source", "seen"),
    [
        (True, "127.0.0.7", "127.0.0.7"),
        (False, "127.0.0.8", "127.0.0.8"),
        (False, "127.0.0.1", "203.0.113.9"),
    ],
    ids=["through nginx", "from a stranger", "from the proxy's address"],
)
def test_forwarded_headers_count_only_from_a_trusted_proxy(cluster, through_nginx, source, seen):
    port, tls = (cluster.port, cluster.tls) if through_nginx else (cluster.nodes[0].port, None)
    browser = Browser(over_http(port, source, tls))
    browser.extra_environ |= {
        "HTTP_X_FORWARDED_FOR": "198.51.100.1, 203.0.113.9",
        "HTTP_X_FORWARDED_HOST": "evil.example",
        "HTTP_X_FORWARDED_PROTO": "http",
        "HTTP_X_REAL_IP": "198.51.100.2",
        "HTTP_FORWARDED": "for=198.51.100.3;host=evil.example",
    }
    browser.sign_in("alice")

    this_device = browser.get("/account/devices").html.select_one(".row-main:has(.badge) .hint")
    assert this_device.text.split()[0] == seen
    discovery = browser.get("/.well-known/openid-configuration").json
    assert discovery["token_endpoint"] == f"{cluster.issuer}/oauth/token"


def test_a_flow_outlives_the_node_that_began_it(cluster):
    cluster.chosen = doomed = cluster.nodes[0]
    consent = cluster.alice.visit(cluster.app.authorize_url(prompt="consent"))
    cluster.chosen = None

    doomed.server.kill()

    code = query_of(cluster.alice.decide(consent).location)["code"]
    assert cluster.app.works(cluster.app.redeem(code).json["access_token"])
