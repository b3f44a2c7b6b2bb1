from html import escape

from tests.upstreams.providers.stand_ins.provider import Provider


def response(inside):
    namespace = 'xmlns:cas="http://www.yale.edu/tp/cas"'
    return f"<cas:serviceResponse {namespace}>{inside}</cas:serviceResponse>"


def success(inside):
    return response(f"<cas:authenticationSuccess>{inside}</cas:authenticationSuccess>")


class Cas(Provider):
    """It finds a session, and asks for no password unless it is told to renew."""

    kind = "cas"

    def reset(self):
        super().reset()
        self.person = {"user": "20260001", "cn": "张三", "mail": "zhangsan@example.edu"}
        self.version = 3

    def settings(self, **changes):
        return {"id": "cas", "kind": "cas", "name": "Campus", "url": f"{self.url}/cas", **changes}

    def routes(self):
        routes = {"GET /cas/login": self.login, "GET /cas/serviceValidate": self.validate}
        return routes | (
            {"GET /cas/p3/serviceValidate": self.validate} if self.version == 3 else {}
        )

    def login(self, request):
        ticket = self.new_secret(self.codes, request.query | {"person": dict(self.person)}, "ST-")
        service = request.query["service"]
        return self.page(Allow=f"{service}&ticket={ticket}", Deny=service)

    def validate(self, request):
        query = request.query
        asked = self.codes.pop(query["ticket"], None)
        if not asked or ("renew" in query and "renew" not in asked):
            return _failure("INVALID_TICKET", query["ticket"])
        if query["service"] != asked["service"]:
            return _failure("INVALID_SERVICE", query["ticket"])
        user, *attributes = (
            f"<cas:{name}>{escape(value)}</cas:{name}>" for name, value in asked["person"].items()
        )
        # A server of version 3 keeps them from a client of version 2.
        if self.version == 3 and "/p3/" not in request.path:
            attributes = []
        return 200, {}, success(f"{user}<cas:attributes>{''.join(attributes)}</cas:attributes>")


def _failure(code, ticket):
    failure = (
        f'<cas:authenticationFailure code="{code}">{escape(ticket)}</cas:authenticationFailure>'
    )
    return 200, {}, response(failure)
