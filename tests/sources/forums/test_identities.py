"""A forum's members, and their identities at other providers."""

import pytest
from sqlalchemy import update

from models import User
from tests.sources.forums.boards import JOINED
from tests.support.live import free_port
from tests.support.site import text_of
from tests.upstreams.identities.steps import bind, choose, come_back, holders, lets_in, name_of


@pytest.fixture
def cas(site, board, campus):
    """The forum's carol has bound it, with her password."""
    browser = site.browser()
    board.add(1, "carol")
    browser.sign_in("carol", page=choose(browser, come_back(browser, campus), "bind"))
    return campus


def test_the_group_outlasts_the_forums_own(site, board, cas):
    board.promote(1)

    site.recheck()
    site.member("carol")

    assert lets_in(site, cas) == "carol"
    assert site.account_of(1).all_groups == ["Administrators", "Registered", "students"]


def test_a_ban_holds_at_once_and_its_lifting_too(site, board, cas):
    board.ban(1)
    page = come_back(browser := site.browser(), cas)
    assert (page.status_int, name_of(browser)) == (403, None)

    board.update(1, usergroup=2)

    assert lets_in(site, cas) == "carol"


def test_a_minimum_holds_by_the_standing_that_the_forum_gives_now(site, board, cas, merchant):
    app = merchant.register()
    merchant.edit(app, min_posts="5")

    def arrive(posts):
        board.update(1, postnum=posts)
        browser = site.browser()
        return come_back(browser, cas, browser.visit(app.authorize_url()))

    assert "Authorize" in text_of(arrive(5))
    assert arrive(4).status_int == 403


def test_a_forum_that_cannot_be_asked_lets_nobody_in(site, board, cas, use):
    use(board, url=f"mysql://reader@127.0.0.1:{free_port()}/bbs")

    page = come_back(browser := site.browser(), cas)

    assert (page.status_int, name_of(browser)) == (503, None)


def test_the_next_holder_of_an_id_is_someone_else(site, board, cas):
    board.remove(1)
    board.add(1, "dave", "another password", joined=JOINED + 1)
    assert lets_in(site, cas) is None

    dave = site.member("dave", "another password")

    assert lets_in(site, cas) is None
    assert "Unbind" not in text_of(dave.get("/account/security"))
    assert "students" not in site.account_of(1).all_groups


@pytest.mark.slow
@pytest.mark.parametrize("has_a_date", [False, True])
def test_so_is_one_whom_no_date_tells_apart(site, board, cas, has_a_date):
    """With the same date, it is another forum that has been connected."""
    if not has_a_date:
        site.execute(update(User).values(source_joined=None))
    board.remove(1)
    board.add(1, "dave", "another password")

    assert (lets_in(site, cas), holders(site)) == (None, [])
    assert "students" not in site.account_of(1).all_groups


@pytest.mark.slow
@pytest.mark.parametrize(("name", "password"), [("caroline", None), ("carol", "another password")])
def test_a_new_name_or_a_new_password_alone_unbinds_nothing(site, board, cas, name, password):
    if password:
        board.set_password(1, password, None)
    board.update(1, username=name)

    assert lets_in(site, cas) == name


@pytest.mark.slow
def test_a_removed_members_identity_is_for_an_admin_to_free(site, board, cas):
    board.remove(1)
    board.add(2, "carol2")

    page = bind(site.member("carol2"), cas)

    assert "Ask an admin to unbind it" in text_of(page)
    assert "Continue as" not in text_of(page)
