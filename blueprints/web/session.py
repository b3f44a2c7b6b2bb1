"""Who is signed in, in this browser, and what marks the browser as its own."""

from dataclasses import dataclass
from datetime import timedelta
from urllib.parse import quote

import flask_login
from flask import Flask, Response, abort, g, redirect, request, session, url_for
from flask_wtf import CSRFProtect
from flask_wtf.csrf import generate_csrf

from blueprints.web import cookies, unsaved
from core import clock, crypto, i18n
from core.runtime import settings
from core.settings import Settings
from core.text import is_url_text
from models import SignIn, User
from services.sign_in import guessing, sign_ins

MAX_DEVICE_MARKS = 5
# Where Flask-Login keeps its user's ID in the session.
LOGIN_KEY = "_user_id"
FRESH = timedelta(minutes=10)


class Logins(flask_login.LoginManager):
    def _update_remember_cookie(self, response: Response) -> Response:
        """There is no such cookie, and looking for it would cost every request."""
        return response


csrf = CSRFProtect()
logins = Logins()


@dataclass
class Visitor(flask_login.UserMixin):
    """Flask-Login's user. Its ID is the sign-in's token, so the cookie dies with the row."""

    sign_in: SignIn
    id: str


@logins.user_loader
def _load_visitor(token: str) -> Visitor | None:
    sign_in = sign_ins.resume(token)
    return Visitor(sign_in, token) if sign_in else None


def init_app(app: Flask, site: Settings) -> None:
    app.config.update(
        SESSION_COOKIE_NAME=cookies.full_name(site, "session"),
        SESSION_COOKIE_PATH=site.issuer_path or "/",
        SESSION_COOKIE_SECURE=site.uses_https,
        SESSION_COOKIE_SAMESITE="Lax",
        SESSION_REFRESH_EACH_REQUEST=False,
        PERMANENT_SESSION_LIFETIME=timedelta(seconds=sign_ins.BROWSER_LIFETIME),
        SESSION_PROTECTION=None,
        WTF_CSRF_CHECK_DEFAULT=False,
        # The token lasts as long as its session, so a form left open overnight loses nothing.
        WTF_CSRF_TIME_LIMIT=None,
        # That check compares the Referer with the Host header, which a proxy may have replaced.
        WTF_CSRF_SSL_STRICT=False,
    )
    logins.init_app(app, add_context_processor=False)
    csrf.init_app(app)


def current_sign_in() -> SignIn | None:
    return getattr(flask_login.current_user, "sign_in", None)


def sign_in_snapshot() -> SignIn | None:
    """The same, for a busy route that changes neither the sign-in nor its account."""
    token = session.get(LOGIN_KEY)
    return sign_ins.resume_snapshot(token) if token else None


def has_cookies() -> bool:
    return bool(cookies.read("session") or cookies.read("browser"))


def is_from_elsewhere() -> bool:
    """Whether the browser says that a form's page was not at the issuer's address."""
    origin = request.headers.get("Origin", "null")
    return origin != "null" and not f"{settings.issuer.lower()}/".startswith(f"{origin}/")


def require_sign_in() -> SignIn:
    """The browser's sign-in. Without one, the person signs in and comes back."""
    sign_in = current_sign_in()
    if sign_in is None:
        abort(redirect(url_for("auth.login.sign_in", next=page_here())))
    return sign_in


def require_fresh_sign_in() -> SignIn:
    """For a sensitive change: whoever is at this browser has just proved who they are."""
    sign_in = require_sign_in()
    if clock.now() - sign_in.auth_time > FRESH:
        if request.method == "POST":
            unsaved.keep(sign_in.user)
        name = sign_in.user.username
        login = url_for("auth.login.sign_in", next=page_here(), login_hint=name, fresh=1)
        abort(redirect(login, 303))
    if request.method == "GET":
        unsaved.take(sign_in.user)
    return sign_in


def actor() -> User:
    return require_sign_in().user


def sign_in_as(
    user: User, amr: list[str], *, is_secondhand: bool = False, upstream_id: str | None = None
) -> None:
    current = current_sign_in()
    if current and current.user_id != user.id:
        sign_ins.end(current)
        current = None
    user.language = i18n.language()
    sign_in, token = sign_ins.start(
        user,
        amr,
        request.user_agent.string,
        renewing=current,
        is_secondhand=is_secondhand,
        upstream_id=upstream_id,
    )
    forget()
    flask_login.login_user(Visitor(sign_in, token))
    session.permanent = True
    marks = guessing.device_marks_after_sign_in(user, device_marks())
    cookies.write("device", ".".join(marks[:MAX_DEVICE_MARKS]))
    ensure_browser_mark()


def sign_out() -> None:
    if sign_in := current_sign_in():
        sign_ins.end(sign_in)
    forget()


def forget() -> None:
    """Clear this browser's session, once its sign-in has ended."""
    flask_login.logout_user()
    # Nothing carries over to the next sign-in, the CSRF token included.
    session.clear()
    g.pop("csrf_token", None)


def device_marks() -> list[str]:
    marks = cookies.read("device").split(".")[:MAX_DEVICE_MARKS]
    return [mark for mark in marks if mark.isalnum()]


def browser_mark() -> str | None:
    """What ties an authorization to the browser that began it, across sign-ins."""
    mark = cookies.read("browser")
    return crypto.digest(mark) if mark else None


def ensure_browser_mark() -> str:
    if mark := browser_mark():
        return mark
    value = crypto.new_token("pfb")
    cookies.write("browser", value)
    return crypto.digest(value)


def secret() -> str:
    """Known to this browser alone, and only until it next signs in or out."""
    generate_csrf()
    return str(session["csrf_token"])


def here() -> str:
    path = quote(request.script_root + request.path)
    return f"{path}?{quote(request.query_string, safe='%&=+')}" if request.query_string else path


def page_here() -> str | None:
    """This address, if it can be fetched as a page."""
    return here() if "GET" in getattr(request.url_rule, "methods", ()) else None


def next_path() -> str | None:
    """The `next` parameter, if it is a path on this site."""
    return local_path(g.get("next", request.args.get("next", "")))


def go_towards(path: str | None) -> None:
    """For a request whose `next` waited here, while the browser was at another site."""
    g.next = path or ""


def local_path(target: str) -> str | None:
    is_local = target.startswith(f"{request.script_root}/") and not target.startswith("//")
    return target if is_local and is_url_text(target) else None
