import base64
import time
from urllib.parse import unquote_plus

from joserfc import jwt
from joserfc.jwk import ECKey

from tests.support.site import given
from tests.upstreams.providers.stand_ins.provider import Provider, as_json, is_proved


def new_key(kid):
    return ECKey.generate_key("P-256", {"kid": kid})


class Issuer(Provider):
    """It finds a session of an hour ago, and asks again only when it is told to."""

    kind = "oidc"

    def reset(self):
        super().reset()
        self.person = {
            "sub": "248289761001",
            "preferred_username": "jane",
            "name": "Jane Doe",
            "email": "jane@example.org",
            "email_verified": True,
        }
        self.issuer, self.path = self.url, ""
        self.key = new_key("first")
        self.method = "client_secret_basic"
        self.heeds_prompt = True
        # Changes to each, in which None leaves a field out.
        self.discovery, self.sends, self.claims, self.userinfo = {}, {}, {}, {}

    def settings(self, **changes):
        return super().settings(**{"url": "", "name": "Example", "issuer": self.issuer, **changes})

    def routes(self):
        return {
            f"GET {self.path}/.well-known/openid-configuration": self.discover,
            "GET /keys": lambda _: as_json({"keys": [self.key.as_dict(private=False)]}),
            "GET /authorize": self.authorize,
            "POST /token": self.token,
            "GET /userinfo": self.user,
        }

    def discover(self, _request):
        document = {
            "issuer": self.issuer,
            "authorization_endpoint": f"{self.url}/authorize",
            "token_endpoint": f"{self.url}/token",
            "userinfo_endpoint": f"{self.url}/userinfo",
            "jwks_uri": f"{self.url}/keys",
            "token_endpoint_auth_methods_supported": [self.method],
            "authorization_response_iss_parameter_supported": True,
        }
        return as_json(given(document | self.discovery))

    def authorize(self, request):
        sends = given({"iss": self.issuer} | self.sends)
        return self.consent_page(request.query, {"error": "access_denied"}, **sends)

    def token(self, request):
        if self._client(request) != [self.client_id, self.client_secret]:
            return as_json({"error": "invalid_client"}, 401)
        asked = self.redeemed(request.form)
        if not (asked and is_proved(asked, request.form)):
            return as_json({"error": "invalid_grant"}, 400)
        now = int(time.time())
        was_asked = self.heeds_prompt and asked.get("prompt") == "login"
        claims = {
            "iss": self.issuer,
            "sub": asked["person"]["sub"],
            "aud": self.client_id,
            "iat": now,
            "exp": now + 600,
            "auth_time": now if was_asked else now - 3600,
            "nonce": asked["nonce"],
        }
        self.secrets.append(id_token := self.sign(given(claims | self.claims)))
        return as_json({"access_token": self.new_secret(self.tokens, asked), "id_token": id_token})

    def sign(self, claims):
        return jwt.encode({"alg": "ES256", "kid": self.key.kid}, claims, self.key)

    def user(self, request):
        asked = self.tokens[request.headers["Authorization"].removeprefix("Bearer ")]
        return as_json(given(asked["person"] | self.userinfo))

    def _client(self, request):
        if self.method == "client_secret_post":
            return [request.form.get("client_id"), request.form.get("client_secret")]
        pair = base64.b64decode(request.headers.get("Authorization", "").removeprefix("Basic "))
        return list(map(unquote_plus, pair.decode().split(":")))
