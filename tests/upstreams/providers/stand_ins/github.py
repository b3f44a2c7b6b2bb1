from urllib.parse import urlencode

from tests.upstreams.providers.stand_ins.provider import Provider, as_json, is_proved


class GitHub(Provider):
    kind = "github"

    def reset(self):
        super().reset()
        self.person = {"id": 583231, "login": "octocat", "name": "The Octocat", "email": None}
        # With None, the list is not found.
        self.emails = [
            {"email": "old@example.org", "primary": False, "verified": True},
            {"email": "octocat@example.org", "primary": True, "verified": True},
        ]
        self.sends = {"iss": "https://github.com/login/oauth"}
        self.api_path = ""

    def routes(self):
        return {
            "GET /login/oauth/authorize": self.authorize,
            "POST /login/oauth/access_token": self.token,
            f"GET {self.api_path}/user": self.api,
            f"GET {self.api_path}/user/emails": self.api,
        }

    def authorize(self, request):
        if request.query["client_id"] != self.client_id:
            return 404, {}, "Not found"
        return self.consent_page(request.query, {"error": "access_denied"}, **self.sends)

    def token(self, request):
        if request.form["client_id"] != self.client_id:
            return as_json({"error": "Not Found"}, 404)
        reply = self._redeem(request.form)
        if request.headers["Accept"] == "application/json":
            return as_json(reply)
        return 200, {"Content-Type": "application/x-www-form-urlencoded"}, urlencode(reply)

    def _redeem(self, form):
        if form["client_secret"] != self.client_secret:
            return {"error": "incorrect_client_credentials"}
        asked = self.codes.pop(form["code"], None)
        if not (asked and is_proved(asked, form)):
            return {"error": "bad_verification_code"}
        if form["redirect_uri"] != asked["redirect_uri"]:
            return {"error": "redirect_uri_mismatch"}
        return {"access_token": self.new_secret(self.tokens, asked, "gho_"), "token_type": "bearer"}

    def api(self, request):
        if not request.headers["User-Agent"]:
            return 403, {}, "Request forbidden by administrative rules."
        asked = self.tokens.get(request.headers.get("Authorization", "").removeprefix("Bearer "))
        if not asked:
            return as_json({"message": "Bad credentials"}, 401)
        if request.path.endswith("/user"):
            return as_json(asked["person"])
        if self.emails is None or asked["scope"] != "user:email":
            return as_json({"message": "Not Found"}, 404)
        return as_json(self.emails)
