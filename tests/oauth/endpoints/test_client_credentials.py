def test_the_token_has_no_user(confidential_app):
    token = confidential_app.own_token(scope="openid profile").json

    assert set(token) == {"access_token", "token_type", "scope", "created_at", "expires_in"}
    assert "sub" not in confidential_app.introspect(token["access_token"])
    assert confidential_app.userinfo(token["access_token"], 401).json["error"] == "invalid_token"


def test_it_is_for_confidential_clients_that_have_the_grant(merchant):
    public = merchant.register(grant_types=["authorization_code", "client_credentials"])
    without_grant = merchant.register(type="confidential")

    for app in (public, without_grant):
        assert app.own_token(status=400).json["error"] == "unauthorized_client"


def test_scopes(merchant):
    app = merchant.register(
        type="confidential", grant_types=["client_credentials"], scopes=["read", "admin:read"]
    )

    assert app.own_token().json["scope"] == "read"
    for scope in ("write", "admin:read"):
        assert app.own_token(scope=scope, status=400).json["error"] == "invalid_scope"
