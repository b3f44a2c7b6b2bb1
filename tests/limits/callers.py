"""Callers who store all they can, and a look at what they have stored."""

from dataclasses import replace

import pytest
import webtest
from sqlalchemy import func, select

from tests.support.site import CALLBACK, App, bearer, query_of


def flood(call, times):
    """Call until refused, and return how often it went through."""
    for count in range(times):
        response = call()
        if response.status_int == 429:
            assert int(response.headers["Retry-After"]) > 0
            return count
        assert response.status_int < 400, response
    pytest.fail(f"Not refused in {times} calls")


def program(site, address):
    return webtest.TestApp(site.app, extra_environ={"REMOTE_ADDR": address})


def at(site, app, address):
    return replace(app, http=program(site, address))


def consent_by_json(http, token, app, **parameters):
    body = app.authorize_parameters(**parameters)
    return http.post_json("/oauth/authorize", body, headers=bearer(token), status="*")


def signs_in(site, name, app, address="192.0.2.1"):
    """From the app's link to userinfo, in a new browser."""
    browser = site.browser(address)
    login = browser.visit(app.authorize_url(prompt="consent"))
    assert login.status_int == 200
    consent = browser.follow_here(browser.sign_in(name, page=login))
    code = query_of(browser.decide(consent).location)["code"]
    return app.works(app.redeem(code).json["access_token"])


def mastodon_app(site, scopes="read"):
    fields = {"client_name": "Toots", "redirect_uris": CALLBACK, "scopes": scopes}
    registered = site.http.post("/api/v1/apps", fields).json
    return App(site.http, registered["client_id"], registered["client_secret"])


def count(site, model, *conditions):
    return site.rows(select(func.count()).select_from(model).where(*conditions))[0]
