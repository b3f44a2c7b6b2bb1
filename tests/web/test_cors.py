import pytest

ORIGIN = "https://spa.example"
OPEN = [
    *("POST /oauth/token", "POST /oauth2/token", "POST /oauth/revoke", "GET /oauth/userinfo"),
    *("POST /oauth/register", "DELETE /oauth/register/x", "GET /oauth/jwks", "POST /mcp"),
    *("GET /.well-known/openid-configuration", "GET /.well-known/oauth-protected-resource"),
    *("POST /api/v1/apps", "GET /api/v1/apps/verify_credentials", "GET /api/v2/instance"),
    "GET /oauth/token",
]
CLOSED = [
    *("POST /oauth/introspect", "POST /oauth/authorize", "GET /login", "POST /api/v1/auth/login"),
    *("GET /api/v1/apps", "GET /admin/oauth-apps", "GET /oauth/apps/x/public"),
]


def allowed_origins(site, route, origin=ORIGIN):
    """Of the preflight and of the request itself, which mostly ends in an error."""
    method, path = route.split()
    asks = {"Access-Control-Request-Method": method, "Access-Control-Request-Headers": "x-custom"}
    preflight = site.http.options(path, {"Origin": origin, **asks}, status=200)
    response = site.http.request(path, method=method, headers={"Origin": origin}, status="*")
    if "Access-Control-Allow-Origin" in preflight.headers:
        assert preflight.headers["Access-Control-Allow-Headers"] == "x-custom"
        assert "WWW-Authenticate" in response.headers["Access-Control-Expose-Headers"]
    assert "Access-Control-Allow-Credentials" not in {**preflight.headers, **response.headers}
    return {reply.headers.get("Access-Control-Allow-Origin") for reply in (preflight, response)}


@pytest.mark.parametrize("route", OPEN)
def test_open_to_any_origin(site, route):
    assert allowed_origins(site, route) == {"*"}


@pytest.mark.parametrize("route", CLOSED)
def test_open_only_to_the_configured_origins(site, configure, route):
    assert allowed_origins(site, route) == {None}

    configure(cors_origins=ORIGIN)

    assert allowed_origins(site, route) == {ORIGIN}
    assert allowed_origins(site, route, f"{ORIGIN}.evil.example") == {None}


@pytest.mark.parametrize(
    ("path", "allowed"),
    [("/.well-known/oauth-authorization-server/mcp", "*"), ("/api/v1/lists", "*"), ("/x", None)],
)
def test_a_client_that_probes_can_read_the_404(site, path, allowed):
    reply = site.http.get(path, headers={"Origin": ORIGIN}, status=404)

    assert reply.headers.get("Access-Control-Allow-Origin") == allowed
