"""Mastodon.py, unmodified, against a running server."""

import pytest
from mastodon import Mastodon, MastodonAPIError, MastodonUnauthorizedError

from tests.support.site import CALLBACK, query_of, text_of


def connect(live, **options):
    client_id, secret = Mastodon.create_app("Toots", api_base_url=live.url, **options)
    return Mastodon(client_id, secret, api_base_url=live.url, version_check_mode="created")


def open_in(browser, live, url):
    return browser.visit(url.removeprefix(live.url))


def test_from_registration_to_revocation_with_a_displayed_code(live):
    person, mastodon = live.person("alice"), connect(live)
    page = person.decide(open_in(person, live, mastodon.auth_request_url(allow_http=True)))

    token = mastodon.log_in(code=page.html.find(id="code").text, allow_http=True)

    assert mastodon.me().username == "alice"
    assert mastodon.app_verify_credentials().name == "Toots"
    assert mastodon.instance().title == "Paifang"
    mastodon.revoke_access_token(allow_http=True)
    with pytest.raises(MastodonUnauthorizedError):
        Mastodon(access_token=token, api_base_url=live.url).me()


def test_a_redirect_with_force_login_lang_and_a_child_scope(live):
    person, mastodon = live.person("bob"), connect(live, scopes=["read"], redirect_uris=[CALLBACK])
    asked = {"scopes": ["read:lists"], "allow_http": True}
    url = mastodon.auth_request_url(redirect_uris=CALLBACK, force_login=True, lang="zh", **asked)

    page = open_in(person, live, url)
    assert "登录" in text_of(page)
    code = query_of(person.decide(person.follow_here(person.sign_in("bob", page=page))).location)
    mastodon.log_in(code=code["code"], redirect_uri=CALLBACK, **asked)

    with pytest.raises(MastodonAPIError, match="403"):
        mastodon.me()
