from tests.upstreams.providers.stand_ins.provider import Provider, as_json


class Gitee(Provider):
    kind = "gitee"

    def reset(self):
        super().reset()
        self.person = {"id": 7654321, "login": "mayun", "name": "码云", "email": None}
        self.emails = [
            {"email": "old@example.org", "state": "confirmed", "scope": ["notification"]},
            {"email": "mayun@example.org", "state": "confirmed", "scope": ["secure", "primary"]},
        ]

    def routes(self):
        return {
            "GET /oauth/authorize": self.authorize,
            "POST /oauth/token": self.token,
            "GET /api/v5/user": self.api,
            "GET /api/v5/emails": self.api,
        }

    def authorize(self, request):
        if (request.query["client_id"], request.query["response_type"]) != (self.client_id, "code"):
            return 400, {}, "Bad request"
        return self.consent_page(request.query, {"error": "access_denied"})

    def token(self, request):
        form = request.form
        if not request.headers["User-Agent"]:
            return 403, {}, "Forbidden"
        if (form["client_id"], form["client_secret"]) != (self.client_id, self.client_secret):
            return as_json({"error": "invalid_client"}, 401)
        if not (asked := self.redeemed(form)):
            return as_json({"error": "invalid_grant"}, 401)
        token = self.new_secret(self.tokens, asked)
        return as_json({"access_token": token, "token_type": "bearer", "expires_in": 86400})

    def api(self, request):
        if not (asked := self.tokens.get(request.query.get("access_token"))):
            return as_json({"message": "401 Unauthorized"}, 401)
        if request.path.startswith("/api/v5/user"):
            return as_json(asked["person"])
        if self.emails is None or "emails" not in asked["scope"].split():
            return as_json({"message": "401 Unauthorized: no emails scope"}, 401)
        return as_json(self.emails)
