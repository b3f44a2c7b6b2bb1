"""A site with one of everything, so that every route has something to act on."""

from flask import url_for
from sqlalchemy import select

from core import crypto
from core.settings.upstreams import Upstream
from core.storage.database import db
from models import Api, Client, Grant, Identity, Invitation, Passkey, SignIn, SignUpInvitation, User
from services.apps.app_details import DEVICE_GRANT
from services.sources.forums import bridge
from services.upstreams import catalogue, identities, kind, providers, unbound
from services.upstreams.identities import Arrival
from tests.sources.forums.boards import MyBB
from tests.support.factors import Key, Phone
from tests.support.mariadb import READER_PASSWORD
from tests.support.sign_up import invite
from tests.support.site import query_of, submit
from tests.support.teams import Team

AREAS = ("console", "account", "admin")


class Town:
    """`text` and `url` go into each field that a merchant, user or admin can fill freely."""

    def __init__(self, site, text="Reader", url="https://app.example/about", get_mariadb=None):
        self.site, self._get_mariadb, self._text = site, get_mariadb, text
        self.admin, self.owner = site.person("root", "admin"), site.person("alice")
        self.stranger = site.person("mallory", "merchant")
        self.stranger.register()
        self.team = Team(self.owner, text)
        self.developer = self.team.add(site.person("bob"), "developer")
        self.viewer = self.team.add(site.person("小明"), "viewer")
        self.invitation = self.team.invite(note=text)
        invite(self.admin, note=text)
        scope = {"name": "posts", "description_en": text, "description_zh": text}
        submit(self.admin.get("/admin/scopes/new").forms["scope"], 303, **scope)
        submit(self.admin.get("/admin/apis/new").forms["api"], 200, name=text, resource=url)
        submit(self.admin.get("/admin/scopes/new").forms["scope"], 303, **scope | {"name": "spare"})
        provider = {
            "issuer": "https://issuer.example",
            "client_id": "id",
            "client_secret": "secret",
        }
        form = self.admin.get("/admin/providers/new/oidc").forms["provider"]
        submit(form, 303, **provider, name=text, group=text)
        submit(self.owner.get("/account").forms["profile"], 303, display_name=text)
        self.app = self.owner.register(
            organization=self.team.id,
            name=text,
            description=text,
            redirect_uris=f"{url}\ndisplaycode",
            grant_types=["authorization_code", DEVICE_GRANT],
            scopes=["openid", "profile", "email", "posts", "xmoj_profile"],
            **dict.fromkeys(("website", "privacy_url", "terms_url"), url),
        )
        self.owner.tokens_for(self.app)
        self.owner.get(self.app.authorize_url(redirect_uri=f"{url}/"), status=400)
        self.owner.get(self.app.authorize_url(scope=text))
        self.owner.get(self.app.page()).forms["review"].submit(status=303)
        self.owner.post_form(self.app.page("credentials/rotate"), 200, overlap="24")
        other_device = site.browser()
        other_device.extra_environ["HTTP_USER_AGENT"] = text.encode().decode("latin-1")
        Key.of(self.owner, text).sign_in(other_device)
        Phone.of(self.owner)
        self._bind_identities()
        trial = self.owner.get(self.app.page("try")).forms["trial"].submit()
        self.trial = self.owner.decide(self.owner.follow_here(trial)).location

    def arrival(self, subject):
        """The word of the provider `campus`, which nothing calls."""
        person = kind.Person(keys=(kind.Key("campus", subject),), username=self._text)
        return Arrival("campus", providers.origin(self.campus), person)

    def unbound_page(self, browser):
        """The path that a first trip to that provider would end at."""
        browser.visit(self.app.authorize_url())
        mark = crypto.digest(browser.cookies["paifang_browser"])
        with self.site.context():
            return f"/login/with/campus/new?identity={unbound.keep(self.arrival('new'), mark)}"

    def _bind_identities(self):
        app = {"url": "https://campus.example", "client_id": "id", "client_secret": "secret"}
        name = self._text
        self.campus = Upstream(id="campus", kind="github", name=name, group=name, **app)
        with self.site.context():
            with catalogue.changing() as saved:
                saved["campus"] = catalogue.Entry(self.campus, is_on=True)
            for user in db.session.scalars(select(User).where(User.username.in_(["alice", "bob"]))):
                identities.attach(user, self.arrival(user.username))
            db.session.commit()

    def set_up_mail(self, inbox):
        submit(self.admin.get("/admin/mail").forms["mail"], 303, **inbox.settings, security="none")

    def open_forum(self):
        """Makes a forum, and returns the fields that find it. Its database user can write."""
        mariadb = self._get_mariadb()
        board = MyBB(mariadb)
        board.add(1, self._text)
        board.insert("usergroups", gid=9, title=self._text, isbannedgroup=0)
        board.insert("settings", name="bbname", value=self._text)
        board.insert("settings", name="bburl", value="https://bbs.example")
        mariadb.run("GRANT ALL ON bbs.* TO town@'127.0.0.1' IDENTIFIED BY 's3cret'")
        server = {"host": "127.0.0.1", "port": str(mariadb.port), "database": "bbs"}
        return server | {"user": "town", "password": "s3cret"}

    def find_forum(self, **changes):
        form = self.admin.get("/admin/forum/database").forms["database"]
        return self.admin.follow_here(submit(form, **self.open_forum() | changes))

    def connect_forum(self):
        page = self.find_forum(user="reader", password=READER_PASSWORD)
        submit(page.forms["forum"], 303, close_sign_up=False)

    def install_bridge(self):
        """As if it had passed its test, which takes PHP."""
        self.admin.post_form("/admin/forum/bridge", 200, action="download")
        with self.site.context():
            bridge.turn_on(db.session.scalar(select(User).filter_by(username="root")))

    def rules(self):
        """Every route of the console, the account pages and the admin pages."""
        rules = self.site.app.url_map.iter_rules()
        return [rule for rule in rules if rule.endpoint.partition(".")[0] in AREAS]

    def urls(self):
        """Each of them with its address, on the owner's things. A new kind of argument fails."""
        values = {
            "client_id": self.app.client_id,
            "organization_id": int(self.team.id),
            "user_id": self._newest(User.id, User.username == "bob"),
            "row_id": self._newest(Client.id),
            "action": "pin",
            "kind": "wechat",
            "upstream_id": "oidc",
            "api_id": self._newest(Api.api_id),
            "invitation_id": self._newest(Invitation.id),
            "sign_up_invitation_id": self._newest(SignUpInvitation.id),
            "grant_id": self._newest(Grant.id),
            "passkey_id": self._newest(Passkey.id),
            "sign_in_id": self._newest(SignIn.id, SignIn.user.has(username="alice")),
        }
        queries = {
            "console.join.accept": query_of(self.invitation),
            "console.app.trial.callback": query_of(self.trial),
            "account.security.identities.bind": {"upstream_id": "campus"},
            "account.security.identities.unbind": {"identity_id": self._identity_of("alice")},
            "admin.users.unbind": {"identity_id": self._identity_of("bob")},
            "admin.scopes.edit": {"scope": "posts"},
            "admin.scopes.delete": {"scope": "spare"},
        }

        def url_of(rule):
            given = queries.get(rule.endpoint, {})
            arguments = {name: values[name] for name in rule.arguments if name not in given}
            return url_for(rule.endpoint, **arguments, **given)

        with self.site.app.test_request_context():
            return [(rule, url_of(rule)) for rule in self.rules()]

    def _identity_of(self, name):
        return self._newest(Identity.id, Identity.user.has(username=name))

    def _newest(self, column, *conditions):
        return self.site.rows(select(column).where(*conditions).order_by(column.desc()))[0]
