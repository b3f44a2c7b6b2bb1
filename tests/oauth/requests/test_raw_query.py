"""Some servers hand on bytes of a query that the caller did not percent-encode."""

import pytest

from tests.support.site import query_of


def get(browser, path, query):
    request = browser.RequestClass.blank(path, dict(browser.extra_environ))
    request.environ["QUERY_STRING"] = query.decode("latin-1")
    return browser.do_request(request, status="*")


@pytest.mark.parametrize(("path", "status"), [("/login", 200), ("/missing", 404)])
def test_a_byte_that_is_not_utf_8_is_no_fault(site, path, status):
    assert get(site.browser(), path, b"next=/\xff").status_int == status


def test_utf_8_keeps_its_meaning(site, public_app):
    query = f"{public_app.authorize_url(state=None).partition('?')[2]}&state=牌坊"

    reply = get(site.browser(), "/oauth/authorize", query.encode())

    assert query_of(reply.location)["state"] == "牌坊"
