"""What a server has acknowledged, and the check that it has kept its word."""

from collections import Counter

from tests.support.site import CALLBACK, bearer


class Ledger:
    """A request that got no reply may or may not have taken effect, so it promises nothing."""

    def __init__(self, app):
        self.app, self.rounds = app, 0
        self.live, self.revoked, self.apps = set(), set(), []
        # These end when their code is replayed, so they can be checked only once.
        self.users_tokens, self.codes, self.refresh_tokens = set(), set(), set()
        self.uses = Counter()

    def work(self, person):
        """One of everything that writes."""
        app = self.app
        self.live.add(app.own_token().json["access_token"])

        doomed = app.own_token().json["access_token"]
        app.call("/oauth/revoke", token=doomed)
        self.revoked.add(doomed)

        metadata = {"redirect_uris": [CALLBACK]}
        self.apps.append(app.http.post_json("/oauth/register", metadata, status=201).json)

        self.codes.add(code := person.code_for(app))
        token = self._note(code, app.redeem(code))
        self.users_tokens.remove(token)
        self.refresh_tokens.add(token)
        self._note(token, app.refresh(token))
        self.rounds += 1

    def broken_promises(self):
        found = self.lasting_losses()
        found["token lost"] += sum(not self._is_active(token) for token in self.users_tokens)
        for name, values, use in [
            ("refresh token worked twice", self.refresh_tokens, self.app.refresh),
            ("code worked twice", self.codes, self.app.redeem),
        ]:
            for value in values:
                # One whose reply was lost may still be good, but only once.
                for _ in range(2 - self.uses[value]):
                    self.uses[value] += use(value, status=[200, 400]).status_int == 200
                found[name] += self.uses[value] > 1
        return +found

    def lasting_losses(self):
        return +Counter(
            {
                "token lost": sum(not self._is_active(token) for token in self.live),
                "revocation lost": sum(self._is_active(token) for token in self.revoked),
                "app lost": sum(not self._exists(app) for app in self.apps),
            }
        )

    def _note(self, spent, reply):
        self.uses[spent] += 1
        self.users_tokens |= {reply.json["access_token"], reply.json["refresh_token"]}
        return reply.json["refresh_token"]

    def _is_active(self, token):
        return self.app.introspect(token)["active"]

    def _exists(self, app):
        path, token = f"/oauth/register/{app['client_id']}", app["registration_access_token"]
        return self.app.http.get(path, headers=bearer(token), status=[200, 401]).status_int == 200
