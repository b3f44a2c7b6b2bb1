import re

from tests.upstreams.providers.stand_ins.provider import Provider, as_json

IN_WECHAT = (
    "Mozilla/5.0 (iPhone; CPU iPhone OS 17_5 like Mac OS X) Mobile/15E148 MicroMessenger/8.0"
)


class WeChat(Provider):
    """A website app and a service account. Every answer is HTTP 200, in UTF-8 with no charset."""

    kind = "wechat"
    client_id, mp_id = "wx0123456789abcdef", "wxfedcba9876543210"
    mp_secret = "Hs4Kp9XwC2vB7nQe5TyU1mZa8LdF3gRj"

    def reset(self):
        super().reset()
        self.secrets.append(self.mp_secret)
        self.person = {"id": "6bmjr", "nickname": "小微🌸"}
        # To one Open Platform account.
        self.are_bound = True
        self.is_preview = False
        self.denial = {}

    def settings(self, **changes):
        return super().settings(**{"mp_id": self.mp_id, "mp_secret": self.mp_secret, **changes})

    def routes(self):
        return {
            "GET /connect/qrconnect": self.qr_code,
            "GET /connect/oauth2/authorize": self.inside,
            "GET /sns/oauth2/access_token": self.token,
            "GET /sns/userinfo": self.user,
        }

    def qr_code(self, request):
        return self._authorize(request.query, self.client_id, "snsapi_login")

    def inside(self, request):
        if "MicroMessenger" not in request.headers["User-Agent"]:
            return 200, {}, "请在微信客户端打开链接"
        return self._authorize(request.query, self.mp_id, "snsapi_userinfo")

    def _authorize(self, query, app, scope):
        is_in_order = list(query) == ["appid", "redirect_uri", "response_type", "scope", "state"]
        if not (is_in_order and re.fullmatch("[A-Za-z0-9]{1,128}", query["state"])):
            return 200, {}, "该链接无法访问"
        if (query["appid"], query["scope"]) != (app, scope):
            return 200, {}, "Scope 参数错误或没有 Scope 权限"
        return self.consent_page(query, self.denial)

    def token(self, request):
        query = request.query
        apps = {self.client_id: self.client_secret, self.mp_id: self.mp_secret}
        if query["appid"] not in apps:
            return _plain(errcode=40013, errmsg="invalid appid")
        if query["secret"] != apps[query["appid"]]:
            return _plain(errcode=40125, errmsg="invalid appsecret")
        asked = self.codes.get(query["code"])
        if not asked or asked["appid"] != query["appid"]:
            return _plain(errcode=40029, errmsg="invalid code")
        if asked in self.tokens.values():
            return _plain(errcode=40163, errmsg="code been used")
        token = self.new_secret(self.tokens, asked)
        preview = {"is_snapshotuser": 1} if self.is_preview else {}
        return _plain(access_token=token, scope=asked["scope"], **self._ids(asked), **preview)

    def user(self, request):
        asked = self.tokens.get(request.query["access_token"])
        if not asked or request.query["openid"] != self._ids(asked)["openid"]:
            return _plain(errcode=40001, errmsg="invalid credential")
        return _plain(nickname=asked["person"]["nickname"], headimgurl="", **self._ids(asked))

    def _ids(self, asked):
        who = asked["person"]["id"]
        union = {"unionid": f"oUnion_{who}"} if self.are_bound else {}
        return {"openid": f"o{asked['appid'][2:8]}_{who}", **union}


def _plain(**content):
    return as_json(content, label="text/plain")
