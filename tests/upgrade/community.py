"""A site in use, filled through the pages and routes of the release that serves it."""

import email
import email.policy
import json
import re
from copy import copy

from joserfc.jwk import ECKey

from tests.accounts.importing.exports import as_csv, member
from tests.support.factors import Key, Phone, recovery_codes
from tests.support.live import free_port, wait_for
from tests.support.pictures import picture
from tests.support.site import CALLBACK, PASSWORD, App, Browser, submit
from tests.support.teams import Team

GRANTS = ["authorization_code", "refresh_token", "client_credentials"]
REGISTERED_API, DECLARED_API = "https://billing.example", "https://files.example"
SECRET = "a secret from the config file"
# Chromium sends the domain in punycode, and other browsers as it was typed.
EMAILS = {
    "ida": "ida@xn--bcher-kva.example.com",
    "uwe": "uwe@bücher.example.com",
    "twin1": "twin@xn--bcher-kva.example.com",
    "twin2": "twin@bücher.example.com",
}

CONFIG = f"""
issuer = "{{issuer}}"
rate_limit_scale = 100
outbound_allowed_networks = "127.0.0.1"
outbound_ca_file = "{{certificate}}"

[mail]
host = "127.0.0.1"
port = {{mail_port}}
security = "none"
sender = "accounts@example.com"

[[clients]]
id = "wiki"
name = "Wiki"
secret = "{SECRET}"
redirect_uris = ["{CALLBACK}"]

[[apis]]
id = "files"
name = "Files"
resource = "{DECLARED_API}"
secret = "{SECRET}"
scopes = ["files"]
service_clients = ["ledger"]
"""


class Mailbox:
    """What a server in another process has mailed."""

    def __init__(self):
        self.port, self.messages = free_port(), []

    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.messages.append((envelope.rcpt_tos, message.get_content()))
        return "250 OK"

    def link(self, name, path):
        def links():
            theirs = [text for to, text in self.messages if to == [f"{name}@example.com"]]
            return re.findall(rf"{path}\?token=\S+", "".join(theirs))

        return wait_for(links, f"a mail to {name}")[-1]


class Community:
    def __init__(self, instance, forum, mailbox, publisher, certificate):
        self.instance, self.mailbox, self.publisher = instance, mailbox, publisher
        self.config = CONFIG.format(
            issuer=instance.url, certificate=certificate, mail_port=mailbox.port
        )
        self.export = instance.folder.with_name("members.csv")
        self.backup = instance.folder.with_name("backup.zip")

        # An import is refused once a forum is connected.
        self.configure(instance)
        self.export.write_text(as_csv(member("veteran")))
        self.run("user", "import", self.export, "--format=discuz")
        self.run(
            *("user", "create", "root", "--email=root@example.com", "--type=admin"),
            "--password-stdin",
            stdin=PASSWORD,
        )
        self.config += f'[forum]\nkind = "{forum.kind}"\nurl = "{forum.url}"\n'
        self.configure(instance)
        with instance.start(workers=1):
            self._add_people()
            self._add_second_factors()
            self._add_apps()
            self._add_tokens()
            self._add_apis()
            self._leave_things_unfinished()
        self.run("backup", self.backup)
        browsers = [each for each in vars(self).values() if isinstance(each, Browser)]
        self._cookies = [(each.cookiejar, list(map(copy, each.cookiejar))) for each in browsers]

    def configure(self, instance):
        instance.configure(self.config)
        (instance.folder / "config.toml").chmod(0o600)

    def run(self, *arguments, **options):
        done = self.instance.run(*arguments, **options)
        assert done.returncode == 0, done.stdout + done.stderr

    def rewind(self):
        """Put everything outside the server back as it was when the release stopped."""
        for jar, cookies in self._cookies:
            jar.clear()
            for cookie in cookies:
                jar.set_cookie(copy(cookie))
        self.mailbox.messages.clear()
        self.publisher.calls.clear()
        self.publisher.publish("/logout")

    def browser(self):
        return self.instance.browser()

    def signed_in(self, name):
        browser = self.browser()
        assert browser.sign_in(name).status_int == 303
        return browser

    def _add_people(self):
        self.root, self.member = self.signed_in("root"), self.signed_in("member")
        self.alice, self.bob = self.instance.person("alice"), self.instance.person("bob")
        submit(self.alice.get("/account").forms["profile"], 303, avatar_file=picture())
        for name, address in EMAILS.items():
            form = self.browser().get("/signup").forms[0]
            submit(form, 303, username=name, email=address, password=PASSWORD)

        self.signed_out = self.signed_in("alice")
        kept = list(map(copy, self.signed_out.cookiejar))
        self.signed_out.post_form("/logout", 303)
        for cookie in kept:
            self.signed_out.cookiejar.set_cookie(cookie)

    def _add_second_factors(self):
        self.tom, self.pat = self.instance.person("tom"), self.instance.person("pat")
        self.authenticator = Phone.of(self.tom)
        self.passkey, page = Key(), self.pat.get("/account/passkeys/new")
        credential = self.passkey.create(page, origin=self.instance.url)
        assert recovery_codes(submit(page.forms["passkey"], name="Key", credential=credential))

    def _add_apps(self):
        self.team = Team(self.alice, "读书会")
        self.team.add(self.bob, "developer")
        self.invitation = self.team.invite("viewer")
        self.app = self.alice.register(
            organization=self.team.id, name="读者", type="confidential", grant_types=GRANTS
        )
        self.http = self.app.http
        self.public_app = self.bob.register(name="Pocket")
        self.public_app.secret = None
        self.declared_app = App(self.http, "wiki", SECRET)
        fields = {"client_name": "Toots", "redirect_uris": CALLBACK}
        toots = self.http.post_json("/api/v1/apps", fields).json
        self.mastodon_app = App(self.http, toots["client_id"], toots["client_secret"])

        # As long a row as a request can make: a backup spells each of these letters in 7 bytes.
        key = ECKey.generate_key("P-256").as_dict(private=False, kid="é" * 64_000)
        fields = {"redirect_uris": [CALLBACK], "jwks": {"keys": [key]}}
        fields["token_endpoint_auth_method"] = "private_key_jwt"
        body = json.dumps(fields, ensure_ascii=False).encode()
        self.registration = self.http.post("/oauth/register", body, content_type="application/json")

    def _add_tokens(self):
        app = self.app
        self.holders = [
            (client, tokens := person.tokens_for(client), client.userinfo(tokens["access_token"]))
            for person, client in [
                (self.alice, app),
                (self.alice, self.public_app),
                (self.alice, self.declared_app),
                (self.member, app),
            ]
        ]
        self.subjects = {info.json["name"]: info.json["sub"] for *_, info in self.holders}
        self.avatar_path = self.holders[0][2].json["picture"].removeprefix(self.instance.url)
        self.avatar = self.http.get(self.avatar_path).body
        self.mastodon_token = self.alice.tokens_for(self.mastodon_app)["access_token"]
        self.mastodon_app_token = self.mastodon_app.own_token().json["access_token"]
        login = {"email": "alice@example.com", "password": PASSWORD}
        self.console_token = self.http.post_json("/api/v1/auth/login", login).json["token"]

        self.revoked = self.alice.tokens_for(app)
        app.call("/oauth/revoke", token=self.revoked["refresh_token"])
        self.spent = self.bob.tokens_for(self.public_app)["refresh_token"]
        self.public_app.refresh(self.spent)
        gone = self.instance.person("gone")
        self.orphaned = gone.tokens_for(app)
        submit(gone.get("/account/delete").forms["delete"], 303, username="gone")

    def _add_apis(self):
        form = self.root.get("/admin/apis/new").forms["api"]
        fields = {"name": "Billing", "resource": REGISTERED_API, "scopes": "invoices"}
        page = submit(form, 200, service_clients="ledger", **fields)
        api_id, secret = (code.text for code in page.html.select("#api_id, #api_secret"))
        self.service, self.stranger = (
            self.bob.register(
                name=name.title(),
                client_id=name,
                type="confidential",
                grant_types=GRANTS,
                scopes=["invoices", "files"],
            )
            for name in ("ledger", "stranger")
        )
        self.apis = [
            (api, asked, self.service.own_token(**asked).json["access_token"])
            for api, asked in [
                (App(self.http, api_id, secret), {"resource": REGISTERED_API, "scope": "invoices"}),
                (App(self.http, "files", SECRET), {"resource": DECLARED_API, "scope": "files"}),
            ]
        ]

    def _leave_things_unfinished(self):
        self.vera = self.instance.person("vera")
        self.verify_link = self.mailbox.link("vera", "/verify-email")
        self.instance.person("rex")
        submit(self.browser().get("/forgot-password").forms["forgot"], 303, username="rex")
        self.reset_link = self.mailbox.link("rex", "/reset-password")

        self.visitor = self.browser()
        self.sign_in_page, self.profile_page = self.visitor.get("/login"), self.bob.get("/account")

        self.listener = self.bob.register(name="Listener")
        away = self.publisher.publish("/logout", status=503)
        self.bob.edit(self.listener, backchannel_logout_uri=away)
        leaving = self.signed_in("bob")
        self.ended_id_token = leaving.tokens_for(self.listener)["id_token"]
        self.publisher.calls.clear()
        leaving.post_form("/logout", 303)
        wait_for(lambda: self.publisher.calls, "the first attempt at the logout notice")
