"""Headers, cookies, size limits and errors, which all routes share."""

import logging
import re

import pytest
import redis
from sqlalchemy import event

from core.storage.database import db
from tests.support.site import PASSWORD


@pytest.mark.parametrize("path", ["/", "/login", "/res/clients.html", "/missing"])
def test_pages_have_a_strict_policy_and_cannot_be_framed(alice, path):
    headers = alice.visit(path).headers

    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]
    assert "unsafe" not in headers["Content-Security-Policy"]
    assert headers["X-Frame-Options"] == "DENY"
    assert headers["Cache-Control"] == "no-store"
    assert "Cross-Origin-Opener-Policy" not in headers


def test_only_the_sign_in_chain_may_lead_a_form_elsewhere(alice, public_app):
    def is_confined(path):
        return "form-action 'self'" in alice.visit(path).headers["Content-Security-Policy"]

    assert is_confined("/console/new-app")
    assert not is_confined("/login")
    assert not is_confined(public_app.authorize_url())


# Apps post to these, and they act on no cookie before a page of ours has asked.
FROM_OTHER_SITES = ("oauth.authorize.", "oauth.logout.begin")


def test_every_form_post_needs_the_csrf_token(site, admin):
    pages = [
        re.sub(r"<[^>]+>", "1", re.sub(r"<any\((\w+)[^>]+>", r"\1", rule.rule))
        for rule in site.app.url_map.iter_rules()
        if "POST" in rule.methods and not rule.endpoint.startswith(FROM_OTHER_SITES)
    ]
    refused = [path for path in pages if "out of date" in admin.post(path, status="*").text]
    json_routes = [
        path for path in pages if admin.post(path, status="*").content_type != "text/html"
    ]

    assert {"/login", "/signup", "/logout", "/oauth/consent", "/console/new-app"} <= set(refused)
    # In place of a refusal, it is drawn again.
    assert admin.post("/login/with/1/new", status=303).location == "/login/with/1/new"
    assert set(pages) == {*refused, *json_routes, "/login/with/1/new"}


@pytest.mark.parametrize(
    ("issuer", "prefix", "path"),
    [("https://id.example", "__Host-", "/"), ("https://bbs.example/sso", "__Secure-", "/sso")],
)
def test_cookies_are_safe_and_forms_work_behind_a_proxy(site_with, issuer, prefix, path):
    site = site_with(issuer=issuer)
    site.create_account("alice")
    browser = site.browser()
    form = browser.get(f"https://app:8000{path.rstrip('/')}/login").forms[0]
    form["username"], form["password"] = "alice", PASSWORD

    response = form.submit(headers={"Origin": "null"}, status=303)

    cookies = response.headers.getall("Set-Cookie")
    assert len(cookies) == 3
    for cookie in cookies:
        assert cookie.startswith(prefix)
        assert {"Secure", "HttpOnly", "SameSite=Lax", f"Path={path}"} <= set(cookie.split("; "))
    assert response.headers["Strict-Transport-Security"]


def test_oversized_requests_are_refused(site, alice):
    big = {"name": "x" * 128 * 1024}

    assert site.http.post("/oauth/token", big, status=413).json["error"] == "invalid_request"
    assert "too large" in alice.post("/console/new-app", big, status=413).text
    site.http.get("/oauth/authorize?" + "a" * 8191, status=414)
    many_parts = {f"part{number}": "x" for number in range(201)}
    site.http.post("/oauth/token", many_parts, content_type="multipart/form-data", status=413)


@pytest.mark.parametrize("body", ["[]", '"text"', "{", "[" * 100_000, '{"a":' + "9" * 5000 + "}"])
def test_a_body_that_is_no_json_object_is_refused(site, body):
    response = site.http.post("/oauth/token", body, content_type="application/json", status=400)

    assert response.json["error"] == "invalid_request"


def test_an_unknown_path_is_json_for_programs_and_a_page_for_people(site, alice):
    assert site.http.get("/missing", status=404).json["error"] == "not_found"
    assert alice.get("/api/v4/user", status=404).json["error"] == "not_found"
    assert alice.get("/missing", status=404).content_type == "text/html"


def assert_unavailable(site, alice, app, token):
    for response in (app.refresh(token, status=503), site.http.get("/readyz", status=503)):
        assert response.json["error"] == "temporarily_unavailable"
        assert response.headers["Retry-After"]
    assert "Back in a moment" in alice.get("/res/clients.html", status=503).text
    site.http.get("/healthz", status=200)


def test_a_database_fault_is_a_503_and_spends_nothing(site, alice, public_app):
    token = alice.tokens_for(public_app)["refresh_token"]

    with site.context():
        engine = db.engine

    def fail(*_):
        raise engine.dialect.loaded_dbapi.OperationalError("the disk is gone")

    engine.dispose()
    event.listen(engine, "connect", fail)
    try:
        assert_unavailable(site, alice, public_app, token)
    finally:
        event.remove(engine, "connect", fail)

    public_app.refresh(token, status=200)


def test_a_redis_fault_is_a_503(site, alice, public_app, monkeypatch, tmp_path):
    code = alice.code_for(public_app)
    with monkeypatch.context() as patch:
        nothing_there = redis.Redis(unix_socket_path=str(tmp_path / "s"), retry=None)
        patch.setattr(site.app.extensions["paifang"], "redis", nothing_there)

        public_app.redeem(code, status=503)
        site.http.get("/readyz", status=503)

    public_app.redeem(code, status=200)
    site.http.get("/readyz", status=200)


def test_no_credential_is_logged_even_at_debug(site, alice, confidential_app, caplog):
    caplog.set_level(logging.DEBUG)
    app, code = confidential_app, alice.code_for(confidential_app)
    tokens = app.redeem(code).json
    app.refresh(tokens["refresh_token"], scope=app.secret, status=400)
    app.refresh(tokens["refresh_token"])
    app.redeem(code, client_id=app.secret, status=401)
    alice.sign_in(PASSWORD)

    assert "refused" in caplog.text
    for secret in (code, tokens["access_token"], tokens["refresh_token"], app.secret, PASSWORD):
        assert secret not in caplog.text


def test_a_broken_host_header_and_a_file_in_a_text_field_are_harmless(site):
    browser = site.browser()
    token = browser.get("/login").forms[0]["csrf_token"].value

    site.http.get("/login", headers={"Host": "a..b"}, status=200)
    browser.post(
        "/login", {"csrf_token": token}, upload_files=[("username", "f", b"x")], status=400
    )


@pytest.mark.parametrize(
    ("referrer", "is_offered"),
    [("http://localhost/account", True), ("http://localhost.evil/", False)],
)
def test_an_error_page_leads_back_only_to_this_site(alice, referrer, is_offered):
    page = alice.get("/missing", headers={"Referer": referrer}, status=404)

    assert (referrer in page) is is_offered
