"""People and apps, as the tests play them: through HTTP and the real forms."""

import base64
import hashlib
import secrets
from dataclasses import dataclass
from urllib.parse import parse_qsl, urlencode, urlsplit

import webtest
from sqlalchemy import select

from core.storage.database import db
from models import AccountType, AuditEvent
from services import accounts
from tests.support import pages

ISSUER = "http://localhost"
PASSWORD = "correct horse battery"
CALLBACK = "https://app.example/callback"
VERIFIER = secrets.token_urlsafe(48)
CHALLENGE = base64.urlsafe_b64encode(hashlib.sha256(VERIFIER.encode()).digest()).decode()[:43]
NO_PKCE = {"code_challenge": None, "code_challenge_method": None}


def given(values):
    """Leave out what a test has set to None."""
    return {name: value for name, value in values.items() if value is not None}


def query_of(url):
    return dict(parse_qsl(urlsplit(url).query))


def fragment_of(url):
    return dict(parse_qsl(urlsplit(url).fragment))


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def basic(name, secret):
    return {"Authorization": "Basic " + base64.b64encode(f"{name}:{secret}".encode()).decode()}


def text_of(page):
    return " ".join(page.html.get_text().split())


def field_error(page, name):
    error = page.html.select_one(f"#{name}-notes .error")
    return error.text if error else None


def fill(form, **fields):
    for name, value in fields.items():
        if isinstance(value, list):
            offered = {box._value for box in form.fields[name]}
            assert set(value) <= offered, f"the form does not offer {value}"
            for box in form.fields[name]:
                box.checked = box._value in value
        else:
            form[name] = value
    return form


def submit(form, status="*", **fields):
    return fill(form, **fields).submit(status=status)


class Browser(webtest.TestApp):
    """One person's browser, with its cookies."""

    RequestClass = pages.Request
    language = None
    # Send each form twice, and lose the first reply with its cookies, as a second click does.
    clicks_twice = False

    def __init__(self, wsgi, address="192.0.2.1"):
        environ = {"REMOTE_ADDR": address, "HTTP_ACCEPT": "text/html,*/*;q=0.8"}
        super().__init__(wsgi, extra_environ=environ)

    def do_request(self, request, *args, **kwargs):
        if self.language:
            request.headers["Accept-Language"] = self.language
        if self.clicks_twice and request.method == "POST":
            self.twin().do_request(request.copy(), status="*", expect_errors=False)
        return super().do_request(request, *args, **kwargs)

    def twin(self):
        """Another browser, which starts with the same cookies."""
        twin = Browser(self.app, self.extra_environ["REMOTE_ADDR"])
        for cookie in self.cookiejar:
            twin.cookiejar.set_cookie(cookie)
        return twin

    def follow_here(self, response):
        """Follow redirects for as long as they stay on this site."""
        while response.headers.get("Location", "").startswith("/"):
            response = self.get(response.headers["Location"], status="*")
        return response

    def visit(self, url, **options):
        return self.follow_here(self.get(url, status="*", **options))

    def sign_in(self, name, password=PASSWORD, page=None):
        page = page or self.get("/login")
        return submit(page.forms[0], username=name, password=password)

    @property
    def is_signed_in(self):
        return self.get("/res/clients.html").status_int == 200

    def post_form(self, url, status="*", **fields):
        """Post what no page offers, with a valid CSRF token."""
        token = self.get("/login").forms[0]["csrf_token"].value
        return self.post(url, urlencode({"csrf_token": token, **fields}, doseq=True), status=status)

    def submit_new_app(self, **fields):
        form = self.get("/console/new-app", status=200).forms["app"]
        return submit(form, **{"name": "Reader", "redirect_uris": CALLBACK, **fields})

    def register(self, **fields):
        fields.setdefault("grant_types", ["authorization_code", "refresh_token"])
        page = self.submit_new_app(**fields)
        assert page.status_int == 200, text_of(page)
        return App(
            webtest.TestApp(self.app, extra_environ={"REMOTE_ADDR": "192.0.2.200"}),
            page.html.find(id="client_id").text,
            page.html.find(id="client_secret").text,
            fields.get("redirect_uris", CALLBACK).split("\n")[0],
        )

    def edit(self, app, **fields):
        """Change an app's settings, whatever that revokes."""
        page = submit(self.get(app.page("settings")).forms["app"], **fields)
        return page.forms["app"].submit(status=303) if page.status_int == 200 else page

    def log_of(self, app):
        return text_of(self.get(app.page("log")))

    def decide(self, page, decision="allow"):
        return page.forms[0].submit("decision", value=decision, status="*")

    def authorize(self, app, **parameters):
        """Go through with an authorization. Returns the response that leaves the site."""
        page = self.visit(app.authorize_url(**parameters))
        is_consent = page.status_int == 200 and page.html.find(attrs={"value": "allow"})
        return self.decide(page) if is_consent else page

    def code_for(self, app, **parameters):
        return query_of(self.authorize(app, **parameters).location)["code"]

    def tokens_for(self, app, **parameters):
        return app.redeem(self.code_for(app, **parameters)).json


@dataclass
class App:
    """A registered client, calling the back-channel routes."""

    http: webtest.TestApp
    client_id: str
    secret: str | None
    redirect_uri: str = CALLBACK

    def page(self, name=""):
        """The path of one of its pages in the console."""
        return f"/console/apps/{self.client_id}/{name}".rstrip("/")

    def authorize_parameters(self, **parameters):
        defaults = {
            "response_type": "code",
            "client_id": self.client_id,
            "redirect_uri": self.redirect_uri,
            "state": "xyz",
            "code_challenge": CHALLENGE,
            "code_challenge_method": "S256",
        }
        return given(defaults | parameters)

    def authorize_url(self, path="/oauth/authorize", **parameters):
        return f"{path}?{urlencode(self.authorize_parameters(**parameters), doseq=True)}"

    def call(self, path, status=200, headers=None, **parameters):
        fields = given({"client_id": self.client_id, "client_secret": self.secret, **parameters})
        return self.http.post(path, urlencode(fields, doseq=True), headers, status=status)

    def redeem(self, code, path="/oauth/token", **parameters):
        defaults = {"redirect_uri": self.redirect_uri, "code_verifier": VERIFIER}
        return self.call(path, grant_type="authorization_code", code=code, **defaults | parameters)

    def refresh(self, token, path="/oauth/token", **parameters):
        return self.call(path, grant_type="refresh_token", refresh_token=token, **parameters)

    def own_token(self, path="/oauth/token", **parameters):
        return self.call(path, grant_type="client_credentials", **parameters)

    def introspect(self, token, **parameters):
        return self.call("/oauth/introspect", token=token, **parameters).json

    def userinfo(self, token, status=200):
        return self.http.get("/oauth/userinfo", headers=bearer(token), status=status)

    def works(self, access_token):
        return self.userinfo(access_token, status=[200, 401]).status_int == 200


class Site:
    """A Paifang in this process."""

    def __init__(self, app):
        self.app = app
        # A program: no cookies, and no Accept header.
        self.http = webtest.TestApp(app, extra_environ={"REMOTE_ADDR": "192.0.2.200"})

    @property
    def redis(self):
        return self.app.extensions["paifang"].redis

    def context(self):
        return self.app.app_context()

    def browser(self, address="192.0.2.1"):
        return Browser(self.app, address)

    def create_account(self, name, kind="user"):
        with self.context():
            return accounts.create_account(name, f"{name}@example.com", PASSWORD, AccountType(kind))

    def person(self, name, kind="user"):
        """A browser that is signed in to a new account."""
        self.create_account(name, kind)
        browser = self.browser()
        assert browser.sign_in(name).status_int == 303
        return browser

    def console_token(self, name):
        body = {"email": f"{name}@example.com", "password": PASSWORD}
        return self.http.post_json("/api/v1/auth/login", body).json["token"]

    def execute(self, statement):
        """Arrange what no page can."""
        with self.context():
            db.session.execute(statement)
            db.session.commit()

    def rows(self, statement):
        with self.context():
            return db.session.scalars(statement).all()

    def run_job(self, job):
        with self.context():
            job.run()

    def audited(self):
        return self.rows(select(AuditEvent.action).order_by(AuditEvent.id))
