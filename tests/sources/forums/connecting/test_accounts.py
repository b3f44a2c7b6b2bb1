"""What connecting, changing and leaving a forum does to the accounts."""

import pytest
from sqlalchemy import select

from models import Delivery, DeliveryKind
from tests.sources.forums.boards import JOINED, MyBB, PhpBB
from tests.sources.forums.connecting.conftest import PAGE, Owner, concerns
from tests.support.site import field_error, submit, text_of


@pytest.fixture
def carol(site, owner, board, public_app):
    """A member who holds a sign-in and a token."""
    owner.connect(name="Tea", close_sign_up=False)
    browser = site.member("carol")
    browser.token = browser.tokens_for(public_app)["access_token"]
    return browser


@pytest.fixture
def forum_admin(site, owner, board):
    board.promote(1)
    owner.connect(admin_groups=["4"])
    return Owner(site.member("carol"), owner.mariadb)


def disconnect(owner, status=303):
    return submit(owner.browser.get(f"{PAGE}/disconnect").forms["confirm"], status)


@pytest.mark.parametrize("closes", [True, False])
def test_closing_sign_up_is_offered(site, owner, board, closes):
    page = owner.enter()
    assert page.forms["forum"]["close_sign_up"].checked
    assert "a banned member can sign up again" in text_of(page)

    owner.save(page, close_sign_up=closes)
    owner.save(name="Tea")

    assert bool(site.browser().get("/signup", status="*").html.select("[name=password]")) != closes


def test_groups_that_are_chosen_hold(site, owner, board):
    board.promote(1)
    board.insert("usergroups", gid=9, title="Bots", isbannedgroup=0)
    board.update(board.add(2, "dave"), usergroup=9)

    owner.connect(admin_groups=["4"], banned_groups=["9"])

    assert site.member("carol").get("/admin/users").status_int == 200
    assert site.attempt("dave") != 303


@pytest.mark.parametrize(("field", "concern"), [("admin", "admins:2"), ("banned", "banned:2")])
def test_a_group_of_most_members_has_to_be_meant(owner, board, saved, field, concern):
    for uid in range(2, 8):
        board.add(uid, f"member{uid}")

    page = owner.connect(status=400, **{f"{field}_groups": ["2"]})

    assert (concerns(page), saved()) == ([concern], None)
    owner.save(page, accepted=[concern])
    assert concerns(owner.browser.get(PAGE)) == []


def test_an_admin_cannot_shut_themselves_out(board, forum_admin, saved, other_database):
    board.insert("usergroups", gid=9, title="Others", isbannedgroup=0)

    demoting = forum_admin.save(status=400, admin_groups=["9"])
    banning = forum_admin.save(status=400, banned_groups=["2"])
    leaving = forum_admin.browser.post_form(f"{PAGE}/disconnect", 409)
    other_database("first")
    MyBB(board.server).add(1, "mallory", "her own password", joined=JOINED + 1)
    moving = forum_admin.save(forum_admin.enter(), 400, accepted=["other_forum"])

    assert "no longer be an admin" in field_error(demoting, "admin_groups")
    assert "would be kept out" in field_error(banning, "banned_groups")
    assert all("would lock you out" in text_of(page) for page in (leaving, moving))
    assert (saved().admin_groups, saved().banned_groups) == (["4"], [])


def test_an_admin_from_the_forum_may_change_the_rest(forum_admin, saved):
    forum_admin.save(name="Tea")
    assert saved().name == "Tea"


def test_the_same_members_elsewhere_are_the_same_forum(
    owner, carol, public_app, saved, other_database
):
    owner.save(admin_groups=["4"])
    other_database("moved")

    page = owner.enter(database="moved")

    assert concerns(page) == []
    owner.save(page)
    assert (saved().name, saved().admin_groups) == ("Tea", ["4"])
    assert public_app.works(carol.token)


@pytest.mark.parametrize("kind", [MyBB, PhpBB])
def test_another_forum_at_the_same_place_has_to_be_meant(
    site, owner, mariadb, carol, public_app, saved, other_database, kind
):
    owner.save(admin_groups=["4"])
    account = site.account_of(1)
    other_database("first")
    kind(mariadb).add(1, "mallory", "her own password", joined=JOINED + 1)

    page = owner.save(owner.enter(), 400)

    assert "not its members: 1 of the 1 checked" in text_of(page)
    assert (saved().name, public_app.works(carol.token)) == ("Tea", True)
    owner.save(page, accepted=["other_forum"])
    assert (public_app.works(carol.token), carol.is_signed_in) == (False, False)
    assert (saved().name, saved().admin_groups) == ("", [])
    assert concerns(owner.browser.get(PAGE)) == []
    site.member("mallory", "her own password")
    assert site.account_of(1).sub != account.sub

    owner.save(owner.enter(database="first"), accepted=["other_forum"])
    site.member("carol")
    assert site.account_of(1).sub == account.sub


def test_a_stranger_with_the_same_id_and_date_is_noticed(owner, mariadb, carol, public_app):
    MyBB(mariadb, prefix="other_").add(1, "mallory", "another password")

    page = owner.enter()

    assert "who would take the account over" in text_of(page)
    owner.save(page, accepted=["other_forum"])
    assert not public_app.works(carol.token)


def test_only_those_whom_the_forum_lacks_are_cut_off(site, owner, board, carol, other_database):
    board.add(2, "dave")
    dave = site.member("dave")
    board.remove(2)
    assert concerns(owner.browser.get(PAGE)) == []
    other_database("moved")

    owner.save(owner.enter(database="moved"), accepted=["other_forum"])

    assert (carol.is_signed_in, dave.is_signed_in) == (True, False)


def test_disconnecting_ends_what_members_hold(site, owner, alice, carol, public_app, saved):
    refresh_token = carol.tokens_for(public_app)["refresh_token"]
    code, others = carol.code_for(public_app), alice.tokens_for(public_app)["access_token"]
    assert "came from it: 1." in text_of(owner.browser.get(f"{PAGE}/disconnect"))

    disconnect(owner)

    assert (saved(), carol.is_signed_in, public_app.works(carol.token)) == (None, False, False)
    public_app.refresh(refresh_token, status=400)
    public_app.redeem(code, status=400)
    assert site.attempt("carol") != 303
    assert (alice.is_signed_in, public_app.works(others)) == (True, True)


def test_apps_are_told_of_the_sign_outs(site, owner, merchant, carol, public_app):
    merchant.edit(public_app, backchannel_logout_uri="https://app.example/logout")
    carol.tokens_for(public_app)

    disconnect(owner)

    assert site.rows(select(Delivery.kind)) == [DeliveryKind.LOGOUT]


def test_the_accounts_come_back_with_their_forum_and_no_other(
    site, owner, board, carol, public_app
):
    account = site.account_of(1)
    disconnect(owner)

    board.update(1, regdate=JOINED + 1, password="x" * 32)
    assert "other_forum" in concerns(owner.enter())
    board.update(1, regdate=JOINED)
    board.set_password(1, "a new password")
    owner.connect()

    site.member("carol", "a new password")
    assert (site.account_of(1).sub, public_app.works(carol.token)) == (account.sub, False)
