"""Which language a page is in."""

from collections.abc import Iterable

from flask import Flask, g, has_request_context, request
from flask_babel import Babel

from blueprints.web import cookies
from blueprints.web.json import is_json_route
from core import clock, i18n
from oauth.authorization.request import AuthorizationRequest


def init_app(app: Flask) -> None:
    Babel(app, locale_selector=_choose).domain_instance = i18n.domain


def follow(authorization: AuthorizationRequest) -> None:
    """Use the app's `lang` or `ui_locales`, unless the person has switched since it asked."""
    switched_at = cookies.read("language").partition(".")[2]
    if switched_at < _stamp(authorization.began_at.timestamp()):
        g.app_languages = authorization.languages


def follow_query() -> None:
    """For a JSON reply whose texts are shown to a person."""
    g.reply_language = request.args.get("lang", "")


def remember(code: str) -> None:
    cookies.write("language", f"{code}.{_stamp(clock.now().timestamp())}")


def without_choice(url: str) -> str:
    """The URL less its own choice of language, which would outrank the remembered one."""
    path, _, query = url.partition("?")
    kept = [
        pair for pair in query.split("&") if pair.split("=")[0] not in ("", "lang", "ui_locales")
    ]
    return f"{path}?{'&'.join(kept)}" if kept else path


def _choose() -> str:
    if not has_request_context():
        return "en"
    if is_json_route():
        return _first_known([g.get("reply_language", "")])
    return _first_known(
        [
            request.args.get("lang", ""),
            *request.args.get("ui_locales", "").split(),
            *g.get("app_languages", ()),
            cookies.read("language").partition(".")[0],
            *(tag for tag, quality in request.accept_languages if quality),
        ]
    )


def _first_known(tags: Iterable[str]) -> str:
    codes = (tag.replace("_", "-").partition("-")[0].lower() for tag in tags)
    return next((code for code in codes if code in i18n.LANGUAGES), "en")


def _stamp(seconds: float) -> str:
    # Of a fixed width, so that two of them compare as text.
    return f"{int(seconds * 1000):016d}"
