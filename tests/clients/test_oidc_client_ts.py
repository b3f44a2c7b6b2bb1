"""oidc-client-ts, unmodified, in Chromium.

Silent renewal needs HTTPS outside loopback, and the cookies of one site. So one server on loopback
plays two subdomains, which are the only names that this Chromium can resolve.
"""

import json
from threading import Barrier, Thread

import pytest
from werkzeug import Request, Response
from werkzeug.serving import WSGIRequestHandler, make_server

from tests.support.chromium import running_chromium, sign_in
from tests.support.node import FOLDER, needs_node
from tests.support.site import submit

pytestmark = [needs_node, pytest.mark.slow]

LIBRARY = FOLDER / "node_modules/oidc-client-ts/dist/browser/oidc-client-ts.min.js"
PAGE = """<!doctype html><title>App</title><script src="/library.js"></script><script>
    const userStore = new oidc.WebStorageStateStore({ store: localStorage });
    const manager = new oidc.UserManager({ ...%s, userStore });
    window.arrived = location.pathname === "/callback" && manager.signinCallback();
    const renew = (options) => manager.signinSilent(options).catch(({ error }) => ({ error }));
</script>"""


class Quiet(WSGIRequestHandler):
    def log(self, *_):
        """A callback's query holds a code."""


class Domain:
    """Paifang at `auth.`, and a browser app at `app.`."""

    def __init__(self, certificate):
        keys = (str(certificate),) * 2
        self.server = make_server(
            "127.0.0.1", 0, self, threaded=True, request_handler=Quiet, ssl_context=keys
        )
        self.issuer = f"https://auth.example.test:{self.server.port}"
        self.app_url = f"https://app.example.test:{self.server.port}"
        # With a barrier here, token requests wait for each other.
        self.site = self.settings = self.barrier = None

    def __call__(self, environ, start_response):
        request = Request(environ)
        if request.host.startswith("auth."):
            if self.barrier and (request.method, request.path) == ("POST", "/oauth/token"):
                self.barrier.wait(60)
            answer = self.site.app
        elif request.path == "/library.js":
            answer = Response(LIBRARY.read_bytes(), mimetype="text/javascript")
        else:
            answer = Response(PAGE % json.dumps(self.settings), mimetype="text/html")
        return answer(environ, start_response)

    def register(self, query="", **fields):
        self.site.create_account("shop", "merchant")
        owner, callback = self.site.browser(), f"{self.app_url}/callback"
        owner.extra_environ["wsgi.url_scheme"] = "https"
        owner.extra_environ["HTTP_REFERER"] = f"{self.issuer}/"
        owner.sign_in("shop")
        form = owner.get(f"/console/new-app{query}").forms["app"]
        page = submit(form, 200, name="Reader", redirect_uris=callback, **fields)
        self.settings = {
            "authority": self.issuer,
            "client_id": page.html.find(id="client_id").text,
            "redirect_uri": callback,
            "scope": "openid profile",
            "loadUserInfo": True,
            "silentRequestTimeoutInSeconds": 60,
        }


@pytest.fixture(scope="module")
def chromium():
    options = [
        "--host-resolver-rules=MAP *.example.test 127.0.0.1, MAP * ~NOTFOUND",
        "--no-proxy-server",
        "--ignore-certificate-errors",
    ]
    with running_chromium(*options) as browser:
        yield browser


@pytest.fixture
def domain(site_with, certificate):
    domain = Domain(certificate)
    domain.site = site_with(issuer=domain.issuer)
    domain.site.create_account("alice")
    Thread(target=domain.server.serve_forever, args=[0.01]).start()
    yield domain
    domain.server.shutdown()


def signed_in(page, domain):
    page.goto(domain.app_url)
    page.evaluate("void manager.signinRedirect()")
    sign_in(page, "alice")
    page.get_by_role("button", name="Allow").click()
    page.wait_for_url(f"{domain.app_url}/callback?*")
    return page.evaluate("arrived")


def test_silent_renewal_in_a_hidden_frame(domain, page):
    domain.register()
    page.goto(domain.app_url)
    assert page.evaluate("renew()") == {"error": "login_required"}
    first = signed_in(page, domain)
    assert not first.get("refresh_token")

    renewed = page.evaluate("renew()")

    assert renewed.get("error") is None
    assert renewed["profile"]["name"] == "alice"
    assert renewed["access_token"] != first["access_token"]
    assert page.evaluate("renew({ scope: 'openid email' })") == {"error": "consent_required"}

    page.evaluate("manager.revokeTokens()")
    page.goto(f"{domain.issuer}/account/apps")
    page.get_by_role("button", name="Sign out").click()
    page.wait_for_url(lambda url: "/account" not in url)
    page.goto(domain.app_url)
    assert page.evaluate("renew()") == {"error": "login_required"}


def test_two_tabs_that_renew_together_both_keep_their_tokens(domain, page):
    domain.register("?preset=browser", grant_types=["authorization_code", "refresh_token"])
    first = signed_in(page, domain)
    tabs = [page, page.context.new_page()]
    tabs[1].goto(domain.app_url)

    domain.barrier = Barrier(2)
    for tab in tabs:
        tab.evaluate("void (window.renewal = renew())")
    one, other = (tab.evaluate("renewal") for tab in tabs)
    domain.barrier = None

    assert (one.get("error"), other.get("error")) == (None, None)
    assert one["refresh_token"] == other["refresh_token"] != first["refresh_token"]
    assert one["access_token"] != other["access_token"]
    for tab in tabs:
        assert tab.evaluate("renew()")["profile"]["name"] == "alice"
