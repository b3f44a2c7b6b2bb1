"""Every page of the site, fetched as the person who would see it."""

from unittest.mock import patch

from pydiscourse.sso import sso_payload
from sqlalchemy import delete, select, update

from core.storage.database import db
from models import Client, User
from services.accounts import email_verification, first_admin
from services.accounts.links import issue
from services.site.connections import FORUM
from services.upstreams.kinds import KINDS
from tests.support.factors import Key, halfway
from tests.support.mail import smtp_server
from tests.support.sign_up import apply, invite, set_rules
from tests.support.site import ISSUER, query_of, submit
from tests.support.stand_in import running
from tests.support.steps import reset
from tests.upstreams.console.steps import add, begin_test, edit
from tests.upstreams.providers.stand_ins import GitHub


def every_page(town):
    """Pairs of a name and a response. The tour uses the town up."""
    yield from _signed_in(town)
    yield from _results(town)
    yield from _forum(town)
    yield from _authorization(town)
    yield from _other_sites(town)
    yield from _providers(town)
    yield from _identities(town)
    yield from _recovery(town)
    yield from _sign_up(town)
    yield from _signed_out(town)


def _signed_in(town):
    for rule, url in town.urls():
        if "GET" in rule.methods:
            person = town.admin if rule.endpoint.startswith("admin.") else town.owner
            page = person.visit(url)
            if page.content_type == "text/html":
                yield rule.endpoint, page
    yield "console.apps.of_team", town.owner.get(town.team.apps_url)
    yield "console.join.as_stranger", town.stranger.get(town.invitation)
    yield "account.data.delete_form", town.stranger.get("/account/delete")
    yield "account.grants.none", town.developer.get("/account/apps")


def _results(town):
    owner, app = town.owner, town.app
    settings = owner.get(app.page("settings")).forms["app"]
    yield "result.revocation_warning", submit(settings, 200, type="confidential")
    yield "result.field_errors", submit(settings, 400, name="", redirect_uris="ftp://x")
    yield "result.app_registered", owner.submit_new_app()
    yield "result.invitation", town.team.submit_invitation()
    yield "result.trial", owner.get(town.trial).forms["run"].submit()
    new_api = town.admin.get("/admin/apis/new").forms["api"]
    yield "result.api_secret", submit(new_api, 200, name="BBS", resource="https://bbs.example/api")
    with smtp_server() as inbox:
        town.set_up_mail(inbox)
        yield "result.mail_saved", town.admin.get("/admin/mail")
    town.admin.post_form("/admin/mail/off", 303)


def _forum(town):
    admin, stranger = town.admin, town.site.browser()
    yield "forum.denied", town.find_forum(password="a wrong one")
    yield "forum.found", town.find_forum()
    town.connect_forum()
    yield "forum.connected", admin.get("/admin/forum")
    yield "bridge.to_install", admin.get("/admin/forum/bridge")
    town.install_bridge()
    yield "bridge.installed", admin.get("/admin/forum/bridge")
    yield "gate.sign_in_with_bridge", stranger.get("/login")
    yield "gate.bridge_refused", stranger.visit("/login/forum/return?sso=x&sig=y")
    with town.site.context():
        saved = FORUM.current()
    with patch.object(town.site.app.extensions["settings"], "forum", saved):
        page = admin.get("/admin/forum")
    yield "forum.in_config", page
    yield "forum.disconnect", (page := admin.get("/admin/forum/disconnect"))
    page.forms["confirm"].submit(status=303)


def _authorization(town):
    person, app, stranger = town.viewer, town.app, town.site.browser()
    yield "gate.consent", person.visit(app.authorize_url())
    yield "gate.popup", person.visit(app.authorize_url(display="popup"))
    yield "gate.code", person.authorize(app, redirect_uri="displaycode")
    yield "gate.hand_over", person.authorize(app, response_mode="form_post")
    yield "gate.refused", town.stranger.visit(app.authorize_url())
    town.site.execute(update(Client).values(min_level=2, min_posts=10, min_days=30))
    yield "gate.below_minimum", person.visit(app.authorize_url())
    yield "console.minimum_warning", town.owner.get(app.page())
    town.site.execute(update(Client).values(min_level=None, min_posts=None, min_days=None))
    yield "gate.sign_in_for_app", stranger.visit(app.authorize_url())
    yield "gate.unknown_client", stranger.visit(app.authorize_url(client_id="gone"))
    person.decide(answered := person.visit(app.authorize_url()))
    yield "gate.answered", person.visit(answered.request.path_qs)
    yield "gate.closed", stranger.visit("/oauth/consent")
    form = stranger.visit(app.authorize_url()).forms[0]
    yield "gate.no_cookies", town.site.browser().post(form.action, form.submit_fields(), status=400)
    code = app.call("/oauth/device_authorization").json["user_code"]
    yield "gate.device", (entry := person.get("/device", {"user_code": code}))
    yield "gate.device_consent", (consent := entry.forms[0].submit().follow())
    yield "gate.device_done", person.decide(consent)
    yield "gate.sign_out", person.get("/logout")
    yield "gate.logout", (logout := person.visit(f"/oauth/logout?client_id={app.client_id}"))
    yield "gate.signed_out", logout.forms[0].submit()


def _other_sites(town):
    person, stranger = town.developer, town.site.browser()
    consent = person.visit(town.app.authorize_url())
    yield "gate.xmoj", consent.click(href="/account/xmoj")
    town.site.execute(update(User).filter_by(username="bob").values(xmoj_username="bob2010"))
    yield "account.xmoj.bound", person.get("/account/xmoj")
    login = stranger.visit(town.app.authorize_url(prompt="login"))
    yield "gate.discourse_again", login.click(href="/login/discourse")
    yield "gate.discourse_expired", stranger.visit("/login/discourse/again?nonce=old")
    asked = {"nonce": "1", "return_sso_url": "https://provider.example/session/sso_login"}
    signed = sso_payload("the secret of the provider", **asked)
    yield "gate.discourse_refused", town.stranger.visit(f"/discourse/sso?{signed}")


def _providers(town):
    admin = town.admin
    yield "provider.remove_with_people", admin.get("/admin/providers/campus/remove")
    with running(GitHub()) as github:
        github.person["name"] = town.campus.name
        yield "provider.field_errors", add(admin, github, 400, group_days="soon")
        add(admin, github, client_secret="a wrong one")
        yield "provider.test_failed", admin.visit(begin_test(admin))
        edit(admin, client_secret=github.client_secret)
        yield "provider.test_passed", admin.visit(github.allow(begin_test(admin)))


def _identities(town):
    stranger = town.site.browser()
    yield "gate.unbound", (page := stranger.get(town.unbound_page(stranger)))
    login = page.forms[0].submit("choice", value="bind").follow()
    yield "gate.sign_in_to_bind", login
    login.click(href="/forgot-password")
    [viewer] = town.site.rows(select(User).filter_by(email="小明@example.com"))
    issued = town.admin.post_form(f"/admin/users/{viewer.id}/reset-link")
    link = issued.html.find(id="link").text.removeprefix(ISSUER)
    yield "gate.bind", reset(stranger, link).follow()
    yield "gate.provider_expired", stranger.visit("/login/with/campus/callback")
    town.site.execute(update(Client).values(allowed_groups=[town.campus.group]))
    yield "gate.group_offered", stranger.visit(town.app.authorize_url())
    town.site.execute(update(Client).values(allowed_groups=[]))
    bob = update(User).filter_by(username="bob")
    town.site.execute(bob.values(source="discourse"))
    state = query_of(stranger.get("/login/with/campus").location)["state"]
    with patch.object(KINDS["github"], "person_in", return_value=town.arrival("bob").person):
        page = stranger.get("/login/with/campus/callback", {"state": state})
    yield "gate.provider_then_forum", page
    town.site.execute(bob.values(source=None))


def _recovery(town):
    site, stranger = town.site, town.site.browser()
    [alice] = site.rows(select(User).filter_by(username="alice"))
    yield "result.recovery_codes", town.owner.post_form("/account/recovery-codes")
    yield "gate.second_step", halfway(site)[1]
    Key.of(town.developer)
    yield "gate.second_step_passkey", halfway(site, "bob")[1]
    yield "gate.forgot_password", stranger.get("/forgot-password")
    yield "gate.lost_link", stranger.visit("/reset-password")
    yield "gate.dead_link", stranger.visit("/reset-password?token=old")
    issued = town.admin.post_form(f"/admin/users/{alice.id}/reset-link")
    yield "result.reset_link", issued
    yield "gate.reset", stranger.visit(issued.html.find(id="link").text.removeprefix(ISSUER))
    with site.context():
        link = issue(alice, email_verification.PURPOSE, 600, sent_to=alice.email)
        db.session.commit()
    yield "gate.verify_email_signed_out", stranger.visit(link.removeprefix(ISSUER))
    yield "gate.verify_email", town.owner.visit(link.removeprefix(ISSUER))


def _sign_up(town):
    admin, stranger = town.admin, town.site.browser()
    yield (
        "result.sign_up_invitation",
        admin.get("/admin/sign-up/invitations").forms["invitation"].submit(),
    )
    with smtp_server() as inbox:
        town.set_up_mail(inbox)
        set_rules(admin, email_domains="example.com *.example.edu", by_invitation=True)
        yield "gate.not_invited", stranger.visit("/signup")
        yield "gate.sign_up_with_rules", stranger.visit(invite(admin))
        yield "gate.sign_up_code", apply(stranger)
        yield "gate.sign_in_before_code", stranger.get("/login")
    yield "gate.sign_up_over", town.site.browser().visit("/signup/code")
    admin.post_form("/admin/mail/off", 303)
    yield "result.sign_up_without_mail", admin.get("/admin/sign-up")
    set_rules(admin, email_domains="", by_invitation=False)


def _signed_out(town):
    stranger = town.site.browser()
    for path in ("", "login", "signup", "developers", "missing"):
        yield f"gate.{path or 'home'}", stranger.visit(f"/{path}")
    yield "gate.wrong_password", stranger.sign_in("alice", "a wrong guess")
    town.site.execute(delete(User).filter_by(username="root"))
    with town.site.context():
        token = first_admin.issue_token()
    yield "gate.setup", stranger.get("/setup", {"token": token})
