"""Whoever has no account, or no password, is led to the forum's own pages."""

import pytest

from tests.sources.discourse.forum import SOURCE_SECRET
from tests.sources.forums.boards import Discuz

FORUM = "https://bbs.example/board"
PAGES = {
    "discuz": ("member.php?mod=register", "member.php?mod=logging&action=login&viewlostpw=1"),
    "phpbb": ("ucp.php?mode=register", "ucp.php?mode=sendpassword"),
    "mybb": ("member.php?action=register", "member.php?action=lostpw"),
    "hustoj": ("registerpage.php", "lostpassword.php"),
    "xenforo": ("index.php?register/", "index.php?lost-password/"),
    "flarum": ("", ""),
    "discourse": ("signup", "password-reset"),
}


@pytest.fixture
def connect(configure):
    def connect(kind, site_url=FORUM):
        if kind == "discourse":
            configure(discourse={"source": {"url": site_url, "secret": SOURCE_SECRET}})
        else:
            configure(forum={"kind": kind, "url": "mysql://127.0.0.1:1/bbs", "site_url": site_url})

    return connect


def link(site, path, text):
    [found] = site.browser().get(path).html.find_all("a", string=text)
    return found["href"]


@pytest.mark.parametrize("kind", PAGES)
def test_both_links_lead_to_the_forum_and_local_accounts_keep_theirs(site, connect, kind):
    connect(kind)
    sign_up, reset = (f"{FORUM}/{path}" for path in PAGES[kind])

    assert link(site, "/login", "Forgot password?") == reset
    assert link(site, "/forgot-password", "Reset it at bbs.example") == reset
    assert link(site, "/login", "Reset a password of this site") == "/forgot-password"
    for path in ("/", "/login"):
        assert link(site, path, "Create an account") == sign_up
        assert link(site, path, "Sign up on this site only") == "/signup"


@pytest.mark.parametrize(("stored", "used"), [("join_us", "join_us"), ("a&b", "register")])
def test_a_discuz_that_renamed_its_sign_up_page_is_followed(site, configure, mariadb, stored, used):
    board = Discuz(mariadb)
    board.set(regname=stored)
    configure(forum={"kind": "discuz", "url": board.url, "site_url": FORUM})

    for path in ("/", "/login"):
        assert link(site, path, "Create an account") == f"{FORUM}/member.php?mod={used}"


def test_without_the_forums_address_they_stay_here(site, connect):
    connect("mybb", "")

    assert link(site, "/login", "Forgot password?") == "/forgot-password"
    assert link(site, "/login", "Create an account") == "/signup"


def test_with_sign_up_closed_the_local_form_is_folded_until_it_is_used(site, admin, connect):
    connect("discourse")
    form = admin.get("/admin/settings").forms["site"]
    form["sign_up"] = "nobody"
    form.submit(status=303)

    page = site.browser().get("/login")

    assert page.html.select("details:not([open]) form [name=password]")
    assert not page.html.find("a", string="Sign up on this site only")
    assert link(site, "/login", "Create an account") == f"{FORUM}/signup"
    assert site.browser().sign_in("root", "a typo").html.select("details[open]")
    assert site.browser().sign_in("root").status_int == 303
