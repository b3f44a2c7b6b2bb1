import json
from urllib.parse import urlencode

from tests.upstreams.providers.stand_ins.provider import Provider


class QQ(Provider):
    """Every answer is HTTP 200, and labelled as HTML."""

    kind = "qq"

    def reset(self):
        super().reset()
        self.person = {
            "openid": "4F1C0A9E7B3D42C6A85E90D1B2C3E4F5",
            "unionid": "UID_0B7E5D3C1A9F48E2B6D4C0A8E6F2D1B3",
            "nickname": "企鹅🐧",
        }
        self.has_unionid = False
        self.heeds_fmt = True
        self.errors_as_forms = False

    def routes(self):
        return {
            "GET /oauth2.0/authorize": self.authorize,
            "GET /oauth2.0/token": self.token,
            "GET /oauth2.0/me": self.me,
            "GET /user/get_user_info": self.user,
        }

    def authorize(self, request):
        if (request.query["client_id"], request.query["scope"]) != (
            self.client_id,
            "get_user_info",
        ):
            return 200, {}, "param client_id is wrong or lost"
        return self.consent_page(request.query, {"usercancel": 1})

    def token(self, request):
        query = request.query
        if query["client_id"] != self.client_id:
            return self._error(query, 100008)
        if query["client_secret"] != self.client_secret:
            return self._error(query, 100009)
        if not (asked := self.redeemed(query)):
            return self._error(query, 100019)
        reply = {"access_token": self.new_secret(self.tokens, asked), "expires_in": "7776000"}
        return self._json(query, reply) if self._wants_json(query) else _html(urlencode(reply))

    def me(self, request):
        query = request.query
        if not (asked := self.tokens.get(query["access_token"])):
            return self._error(query, 100016)
        if "unionid" in query and not self.has_unionid:
            return self._error(query, 100048)
        names = ["openid", "unionid"] if "unionid" in query else ["openid"]
        ids = {name: asked["person"][name] for name in names}
        return self._json(query, {"client_id": self.client_id, **ids})

    def user(self, request):
        query = request.query
        person = self.tokens[query["access_token"]]["person"]
        if (query["oauth_consumer_key"], query["openid"]) != (self.client_id, person["openid"]):
            return _html('{"ret": -1, "msg": "client request\'s parameters are invalid"}')
        reply = {"ret": 0, "msg": "", "nickname": person["nickname"], "figureurl_qq_2": ""}
        reply["figureurl_qq_1"] = "http://avatars.example/40"
        return _html(json.dumps(reply, ensure_ascii=False))

    def _wants_json(self, query):
        return self.heeds_fmt and query.get("fmt") == "json"

    def _json(self, query, content):
        text = json.dumps(content)
        return _html(text if self._wants_json(query) else f"callback( {text} );\n")

    def _error(self, query, code):
        if self.errors_as_forms:
            return _html(urlencode({"code": code, "msg": "something is wrong"}))
        return self._json(query, {"error": code, "error_description": "something is wrong"})


def _html(text):
    return 200, {"Content-Type": "text/html"}, text
