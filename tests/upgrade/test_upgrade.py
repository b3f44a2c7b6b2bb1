"""What a release stored, under today's code. These install from the package index."""

import jwt
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from core.storage import schema
from models import Base
from services.operations import stores
from tests.accounts.importing.exports import OLD_PASSWORD
from tests.operations.test_backup import settings_of
from tests.support.factors import halfway
from tests.support.live import assert_whole_sign_in, wait_for
from tests.support.oidc import verified
from tests.support.site import bearer, query_of, submit, text_of
from tests.upgrade.community import EMAILS


def subject_of(site, browser):
    return site.app.userinfo(browser.tokens_for(site.app)["access_token"]).json["sub"]


def test_the_schema_is_that_of_a_new_site(site):
    with stores.snapshot(settings_of(site.upgraded)) as connection:
        assert schema.revision_of(connection) == schema.newest_by_name()
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


def test_the_doctor_finds_nothing_wrong(site):
    doctor = site.upgraded.run("doctor")

    assert doctor.returncode == 0, doctor.stdout


def test_browsers_stay_signed_in_or_out(site):
    for browser in (site.root, site.alice, site.member, site.tom, site.pat):
        assert browser.is_signed_in
    assert not site.signed_out.is_signed_in
    site.root.get("/admin/users", status=200)
    site.alice.get("/admin/users", status=403)


def test_forms_that_were_left_open_are_accepted(site):
    submit(site.profile_page.forms["profile"], 303, display_name="Robert")
    assert site.bob.get("/account").forms["profile"]["display_name"].value == "Robert"

    assert site.visitor.sign_in("alice", page=site.sign_in_page).status_int == 303
    assert site.visitor.is_signed_in


def test_passwords_open_the_same_accounts(site):
    for name, subject in site.subjects.items():
        assert subject_of(site, site.signed_in(name)) == subject
    assert site.browser().sign_in("veteran", OLD_PASSWORD).status_int == 303
    for name, password in [("alice", "wrong"), ("member", "wrong"), ("veteran", "wrong")]:
        assert site.browser().sign_in(name, password).status_int == 400
    assert site.browser().sign_in("gone").status_int == 400


def test_an_internationalised_email_opens_its_own_account(site):
    for name, address in EMAILS.items():
        assert subject_of(site, site.signed_in(address)) == subject_of(site, site.signed_in(name))
    for name, other_spelling in [("ida", "bücher"), ("uwe", "xn--bcher-kva")]:
        assert site.signed_in(f"{name}@{other_spelling}.example.com").is_signed_in


def test_the_authenticator_is_still_asked_for_and_works(site):
    for code in (site.authenticator.code(), site.authenticator.recovery_codes[0]):
        browser, page = halfway(site, "tom")
        assert not browser.is_signed_in
        submit(page.forms["second-step"], 303, otp=code)
        assert browser.is_signed_in


def test_the_passkey_works(site):
    browser = site.browser()

    site.passkey.sign_in(browser, origin=site.instance.url)

    assert subject_of(site, browser) == subject_of(site, site.pat)


def test_the_organization_keeps_its_members_apps_and_invitation(site):
    site.pat.get(site.app.page(), status=404)

    site.pat.get(site.invitation).forms["join"].submit(status=303)

    assert site.team.members() == {"alice": "Owner", "bob": "Developer", "pat": "Viewer"}
    assert "读者" in text_of(site.pat.get(site.app.page()))


def test_live_tokens_work_and_refresh(site):
    for app, tokens, userinfo in site.holders:
        assert app.userinfo(tokens["access_token"]).json.items() >= userinfo.json.items()
        renewed = app.refresh(tokens["refresh_token"]).json
        assert app.works(renewed["access_token"])
        for id_token in (tokens["id_token"], renewed["id_token"]):
            assert verified(app, id_token, site.instance.url)["sub"] == userinfo.json["sub"]
    assert "读者" in str(site.http.get("/api/v1/apps", headers=bearer(site.console_token)).json)


def test_consent_is_remembered(site):
    reply = site.alice.visit(site.app.authorize_url(prompt="none"))

    assert site.app.works(site.app.redeem(query_of(reply.location)["code"]).json["access_token"])


def test_revoked_and_spent_tokens_stay_so(site):
    for tokens in (site.revoked, site.orphaned):
        assert not site.app.works(tokens["access_token"])
        assert (
            site.app.refresh(tokens["refresh_token"], status=400).json["error"] == "invalid_grant"
        )
    assert site.public_app.refresh(site.spent, status=400).json["error"] == "invalid_grant"


def test_a_mastodon_apps_tokens_work(site):
    def verify(what, token):
        return site.http.get(f"/api/v1/{what}/verify_credentials", headers=bearer(token)).json

    assert verify("accounts", site.mastodon_token)["username"] == "alice"
    assert verify("apps", site.mastodon_app_token)["name"] == "Toots"
    assert verify("apps", site.mastodon_app.own_token().json["access_token"])["name"] == "Toots"


def test_only_a_mastodon_app_may_send_parameters_in_the_query(site):
    path = "/oauth/token?grant_type=client_credentials"

    site.mastodon_app.call(path, status=200)
    site.service.call(path, status=400)


def test_a_self_registered_app_reads_its_registration(site):
    made = site.registration.json
    path = made["registration_client_uri"].removeprefix(site.instance.url)

    read = site.http.get(path, headers=bearer(made["registration_access_token"])).json

    assert read["jwks"] == made["jwks"]
    assert len(read["jwks"]["keys"][0]["kid"]) == 64_000


def test_apis_trust_their_service_client_and_no_other(site):
    for api, asked, token in site.apis:
        assert api.introspect(token)["client_id"] == site.service.client_id
        assert api.introspect(site.service.own_token(**asked).json["access_token"])["active"]
        assert site.stranger.own_token(**asked, status=400).json["error"] == "invalid_target"


def test_the_upload_is_served(site):
    assert site.http.get(site.avatar_path).body == site.avatar


def test_mailed_links_work_once(site):
    site.vera.visit(site.verify_link).forms["verify"].submit(status=303)
    assert site.app.userinfo(site.vera.tokens_for(site.app)["access_token"]).json["email_verified"]

    submit(site.browser().visit(site.reset_link).forms["reset"], 303, password="a new password")
    assert site.browser().sign_in("rex", "a new password").status_int == 303
    assert site.browser().visit(site.reset_link).status_int == 404


def test_a_newcomer_gets_mail_and_signs_in_to_a_new_app(site):
    assert_whole_sign_in(site.upgraded, "newcomer")

    assert site.mailbox.link("newcomer", "/verify-email")


def test_the_waiting_logout_notice_is_delivered(site):
    [(_, form)] = wait_for(lambda: site.publisher.calls, "the logout notice", seconds=90)

    notice = verified(site.listener, form["logout_token"], site.instance.url)
    ended = jwt.decode(site.ended_id_token, options={"verify_signature": False})
    assert (notice["sub"], notice["sid"]) == (ended["sub"], ended["sid"])
