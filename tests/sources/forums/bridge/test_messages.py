"""What each side refuses of the other."""

import re
from base64 import b64decode
from urllib.parse import parse_qsl, urlsplit

import pytest
import requests
from pydiscourse.sso import sso_payload

from tests.support.site import query_of

pytestmark = pytest.mark.slow


def changed(url, forum=None, **changes):
    """Given the forum, it is signed anew with the secret in its file."""
    query = query_of(url)
    fields = dict(parse_qsl(b64decode(query["sso"]).decode())) | changes
    secret = re.search("SECRET = '(.+)'", forum.file.read_text())[1] if forum else "a guess"
    return f"{url.partition('?')[0]}?{sso_payload(secret, **fields)}"


def test_a_reply_works_once_and_in_one_browser(site, forum):
    visitor = forum.visitor(forum.carol)
    used, moved = [visitor.fetch(visitor.leave()) for _ in "12"]
    visitor.here.get(used, status=303)
    visitor.here.post_form("/logout")

    visitor.here.get(used, status=400)
    site.browser().get(moved, status=400)
    visitor.here.get(moved, status=400)
    assert not visitor.here.is_signed_in


def test_an_altered_reply_signs_nobody_in(forum):
    forum.board.add(8, "dave", "another password")
    visitor = forum.visitor(forum.carol)
    reply = visitor.fetch(visitor.leave())

    visitor.here.get(changed(reply, fresh="true"), status=400)
    for changes in ({"type": "request"}, {"time": "soon"}, {"external_id": ""}):
        visitor.here.get(changed(reply, forum, **changes), status=400)
    visitor.here.get(changed(reply, forum, return_sso_url="https://other.example/"), status=400)
    assert not visitor.here.is_signed_in

    visitor.here.get(changed(reply, forum), status=303)


@pytest.mark.parametrize("member", ["8", "9", "7 ", "💥"])
def test_the_secret_alone_does_not_name_another_member(forum, member):
    forum.board.add(8, "dave", "another password")
    visitor = forum.visitor(forum.carol)
    reply = visitor.fetch(visitor.leave())

    visitor.here.get(changed(reply, forum, external_id=member), status=409)

    assert not visitor.here.is_signed_in


def test_neither_a_request_nor_a_tests_reply_signs_anyone_in(forum):
    visitor = forum.visitor(forum.carol)

    for url in (visitor.leave(), visitor.fetch(forum.press("test").location)):
        visitor.here.get(f"/login/forum/return?{urlsplit(url).query}", status=400)


def test_the_bridge_answers_only_our_requests_and_only_to_us(forum):
    visitor = forum.visitor(forum.carol)
    request, address = visitor.leave(), f"{forum.url}/paifang.php"
    ours = query_of(visitor.fetch(request))
    refused = [
        address,
        f"{address}?sso[]=1&sig[]=2&step[]=3",
        f"{address}?sso=%FF%00&sig=",
        requests.Request("GET", address, params=ours).prepare().url,
        changed(request),
        changed(request, forum, return_sso_url="http://localhost/login/forum/return/../x"),
        changed(request, forum, return_sso_url="https://other.example/login/forum/return"),
    ]

    for url in refused:
        reply = visitor.there.get(url, allow_redirects=False)
        assert (reply.status_code, reply.headers["Cache-Control"]) == (400, "no-store"), url
        assert reply.text.startswith("<!doctype html>")
    assert visitor.there.get(changed(request, forum), allow_redirects=False).status_code == 302


def test_a_file_in_the_wrong_folder_says_so(forum):
    (forum.file.parent / "inc/paifang.php").write_bytes(forum.file.read_bytes())
    visitor = forum.visitor()

    page = visitor.fetch(visitor.leave().replace("/paifang.php", "/inc/paifang.php"))

    assert "belongs in the forum's top folder" in page.text
