"""Every form in the URL map, filled in so that it succeeds. A new one joins by itself, or fails."""

import copy
import json
from dataclasses import dataclass, field
from fnmatch import fnmatch

from sqlalchemy import delete, select

from blueprints.web.json import JsonBlueprint
from core.storage.database import db
from models import Base, Client, User
from services.accounts import email_verification, first_admin
from services.accounts.links import issue
from tests.support.factors import Key, Phone, halfway
from tests.support.pictures import picture
from tests.support.sign_up import apply, queued_code, set_rules
from tests.support.site import ISSUER, PASSWORD, Browser, submit
from tests.support.teams import Team

# Apps post to these from their own sites, and each post is a request of its own.
NOT_OUR_FORMS = ("oauth.authorize.*", "oauth.logout.begin")
NEW_ACCOUNT = {"username": "carol", "email": "carol@example.com", "password": PASSWORD}
DOCUMENT = {
    "client_id": "https://agent.example/client.json",
    "client_name": "Agent",
    "redirect_uris": ["https://agent.example/callback"],
}
# For a form that is on the page at its own address, and needs only this typed in.
TYPED = {
    "account.profile.edit": {"avatar_file": picture()},
    "account.security.change_email": {"email": "new@example.com"},
    "account.security.change_password": {
        "current_password": PASSWORD,
        "password": "another long password",
    },
    "admin.apis.register": {"name": "Ledger", "resource": "https://ledger.example"},
    "admin.apps.pin_new": {"url": DOCUMENT["client_id"], "document": json.dumps(DOCUMENT)},
    "admin.scopes.create": {"name": "votes", "description_en": "Vote", "description_zh": "投票"},
    "admin.upstreams.editing.add": {"client_id": "wx1", "client_secret": "secret"},
    "console.app.settings.logo": {"logo_file": picture()},
    "console.apps.register": {"name": "Second", "redirect_uris": "https://app.example/callback"},
    "console.organization.settings.create": {"name": "Another team"},
}


@dataclass
class Filled:
    """`person` opens `url`, types `fields` into the form that posts to `endpoint`, and sends it."""

    person: Browser
    url: str
    fields: dict = field(default_factory=dict)
    endpoint: str = ""
    # Whether it is the last of the forms that post there, and not the first.
    last: bool = False

    def place_on(self, page):
        """Which of the page's forms it is."""
        urls = self.person.app.url_map.bind("localhost")
        paths = [
            (form.get("action") or page.request.path).partition("?")[0]
            for form in page.html.select("form[method=post]")
        ]
        endpoints = [urls.match(path, "POST")[0] for path in paths]
        places = [place for place, endpoint in enumerate(endpoints) if endpoint == self.endpoint]
        return places[-1 if self.last else 0]


def every_form(town, judge):
    """Each starts from the town as it was."""
    site, urls = town.site, {rule.endpoint: url for rule, url in town.urls()}
    rows = everything_stored(site)
    for endpoint in _endpoints(site.app):
        visit = copy.copy(town)
        for name, person in vars(town).items():
            if isinstance(person, Browser):
                setattr(visit, name, person.twin())
        person = visit.admin if endpoint.startswith("admin.") else visit.owner
        filled = Filled(person, urls.get(endpoint), TYPED.get(endpoint, {}), endpoint)
        arrange = getattr(_Arrangements(visit, judge, filled), endpoint.replace(".", "_"), None)
        if arrange:
            filled = arrange()
            filled.endpoint = endpoint
        assert filled.url, f"say where the form of {endpoint} is"
        yield filled
        _restore(site, rows)


def everything_stored(site):
    with site.context():
        return [db.session.execute(table.select()).all() for table in Base.metadata.sorted_tables]


def _restore(site, stored):
    with site.context():
        for table in reversed(Base.metadata.sorted_tables):
            db.session.execute(table.delete())
        for table, rows in zip(Base.metadata.sorted_tables, stored, strict=True):
            if rows:
                db.session.execute(table.insert(), [row._asdict() for row in rows])
        db.session.commit()


def _endpoints(app):
    posted = {rule.endpoint for rule in app.url_map.iter_rules() if "POST" in rule.methods}
    return sorted(
        endpoint
        for endpoint in posted
        if not isinstance(app.blueprints[endpoint.rpartition(".")[0]], JsonBlueprint)
        and not any(fnmatch(endpoint, pattern) for pattern in NOT_OUR_FORMS)
    )


class _Arrangements:
    """For a form that needs more. Each method has the name of its endpoint."""

    def __init__(self, town, judge, usual):
        self.town, self.judge, self.usual, self.site = town, judge, usual, town.site
        self.stranger = town.site.browser()

    def _user(self, name):
        return self.site.rows(select(User).filter_by(username=name))[0]

    def _after(self, action):
        """The button that undoes an action is on the page that the action leads to."""
        person = self.usual.person
        done = person.post_form(self.usual.url.replace("/enable", action), 303)
        return Filled(person, done.location)

    def account_data_delete(self):
        return Filled(self.town.stranger, self.usual.url, {"username": "mallory"})

    def account_security_factors_set_up_app(self):
        phone = Phone(self.town.viewer.get(self.usual.url))
        return Filled(self.town.viewer, self.usual.url, {"otp": phone.code()})

    def account_security_factors_add_passkey(self):
        credential = Key().create(self.town.viewer.get(self.usual.url))
        return Filled(self.town.viewer, self.usual.url, {"credential": credential})

    def account_security_send_verification(self):
        return Filled(self.town.owner, "/account/security")

    def account_xmoj_bind(self):
        fields = {"username": "alice10", "session_id": self.judge.sign_in("alice10")}
        return Filled(self.town.owner, "/account/xmoj", fields)

    def account_xmoj_unbind(self):
        self.town.owner.post_form("/account/xmoj", 303, **self.account_xmoj_bind().fields)
        return self.usual

    def admin_apps_enable(self):
        return self._after("/disable")

    admin_users_enable = admin_apps_enable

    def admin_apps_pin(self):
        form = self.town.admin.get("/admin/apps/pin").forms["pin"]
        page = submit(form, 303, **TYPED["admin.apps.pin_new"])
        return Filled(self.town.admin, page.location)

    def admin_bridge_show(self):
        self.town.connect_forum()
        return self.usual

    def admin_bridge_turn_off(self):
        self.town.connect_forum()
        self.town.install_bridge()
        return self.usual

    admin_bridge_replace_secret = admin_bridge_turn_off
    admin_forum_show = admin_forum_disconnect = admin_bridge_show

    def admin_forum_database(self):
        return Filled(self.town.admin, self.usual.url, self.town.open_forum(), last=True)

    def admin_forum_use_reader(self):
        submit(self.town.find_forum().forms["forum"], 303, accepted=["writable"])
        return Filled(self.town.admin, "/admin/forum")

    def admin_overview_hide_checklist(self):
        self.town.admin.post_form("/admin/mail/off", 303)
        return Filled(self.town.admin, "/admin")

    def admin_upstreams_pages_show(self):
        return Filled(self.town.admin, self.usual.url, last=True)

    def admin_upstreams_pages_turn_off(self):
        self.town.admin.post_form("/admin/providers/oidc", 303, action="turn_on")
        return self.usual

    def admin_users_recovery_remove_factors(self):
        Phone.of(self.town.developer)
        return self.usual

    def auth_federation_begin(self):
        login = self.stranger.visit(self.town.app.authorize_url(prompt="login"))
        return Filled(self.stranger, login.click(href="/login/discourse").request.path_qs)

    def auth_links_forgot_password(self):
        return Filled(self.stranger, "/forgot-password", {"username": "bob"})

    def auth_links_reset_password(self):
        issued = self.town.admin.post_form(f"/admin/users/{self._user('bob').id}/reset-link")
        link = issued.html.find(id="link").text.removeprefix(ISSUER)
        return Filled(self.stranger, link, {"password": "another long password"})

    def auth_links_verify_email(self):
        bob = self._user("bob")
        with self.site.context():
            link = issue(bob, email_verification.PURPOSE, 600, sent_to=bob.email)
            db.session.commit()
        return Filled(self.town.developer, link.removeprefix(ISSUER))

    def auth_login_sign_in(self):
        fields = {"username": "bob", "password": PASSWORD}
        return Filled(self.stranger, self.town.app.authorize_url(), fields)

    def auth_login_sign_out(self):
        return Filled(self.town.owner, "/logout")

    def auth_login_sign_up(self):
        return Filled(self.stranger, "/signup", NEW_ACCOUNT)

    def auth_login_sign_up_code_enter(self):
        set_rules(self.town.admin, verified_email=True)
        apply(self.stranger)
        return Filled(self.stranger, "/signup/code", {"code": queued_code(self.site)})

    def auth_login_sign_up_code_cancel(self):
        return Filled(self.stranger, self.auth_login_sign_up_code_enter().url)

    def auth_login_sign_up_code_send_again(self):
        return Filled(self.stranger, self.auth_login_sign_up_code_enter().url)

    def auth_second_step_ask(self):
        phone = Phone.of(self.town.developer)
        browser, page = halfway(self.site, "bob")
        return Filled(browser, page.request.path_qs, {"otp": phone.code()})

    def auth_unbound_choose(self):
        page = self.town.unbound_page(self.stranger)
        return Filled(self.stranger, page, {"new_username": "carol"})

    def auth_setup_first_admin(self):
        self.site.execute(delete(User).filter_by(username="root"))
        with self.site.context():
            return Filled(self.stranger, f"/setup?token={first_admin.issue_token()}", NEW_ACCOUNT)

    def console_app_danger_enable(self):
        return Filled(self._after("/disable").person, self.town.app.page("advanced"))

    def console_app_overview_request_review(self):
        [shop] = self.site.rows(select(Client.client_id).order_by(Client.id).limit(1))
        return Filled(self.town.stranger, f"/console/apps/{shop}")

    def console_join_accept(self):
        return Filled(self.town.stranger, self.town.invitation)

    def console_organization_members_leave(self):
        return Filled(self.town.viewer, self.usual.url)

    def console_organization_settings_delete(self):
        self.town.owner.post_form(self.town.app.page("delete"), 303)
        return self.usual

    def console_app_danger_transfer(self):
        other = Team(self.town.owner, "Another team")
        return Filled(self.town.owner, self.usual.url, {"organization": other.id})

    def oauth_consent_ask(self):
        return Filled(self.town.viewer, self.town.app.authorize_url())

    def oauth_device_enter(self):
        code = self.town.app.call("/oauth/device_authorization").json["user_code"]
        return Filled(self.town.viewer, "/device", {"user_code": code})

    def oauth_logout_finish(self):
        return Filled(self.town.viewer, f"/oauth/logout?client_id={self.town.app.client_id}")
