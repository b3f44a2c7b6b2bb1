from datetime import timedelta

import pytest
from sqlalchemy import select, update

from core import clock, crypto
from models import Invitation, User
from tests.support.site import PASSWORD, field_error, query_of, submit, text_of
from tests.support.teams import Team, buttons, names


@pytest.fixture
def team(merchant):
    return Team(merchant)


def test_a_link_is_shown_once_and_works_once(site, alice, merchant, team):
    link = team.invite("viewer", "For Alice")
    token, [stored] = query_of(link)["token"], site.rows(select(Invitation))
    assert stored.token_hash == crypto.digest(token)
    assert round((stored.expires_at - stored.created_at) / timedelta(days=1)) == 7
    assert token not in merchant.get(f"{team.url}/invitations").text

    page = alice.get(link)
    assert "For Alice" not in page.text
    assert team.members() == {"shop": "Owner"}
    page.forms["join"].submit(status=303)

    assert team.members() == {"alice": "Viewer", "shop": "Owner"}
    site.person("bob").post_form(link, 404)


def test_a_newcomer_signs_up_and_comes_back(site, team):
    browser = site.browser()
    form = browser.visit(team.invite()).click(href="/signup").forms[0]

    back = submit(form, 303, username="bob", email="bob@example.com", password=PASSWORD)
    browser.follow_here(back).forms["join"].submit(status=303)

    assert team.members()["bob"] == "Developer"


def test_a_member_neither_spends_a_link_nor_changes_role_by_it(alice, merchant, team):
    link = team.invite("viewer")

    assert "already a member" in text_of(merchant.post_form(link, 400))
    alice.post_form(link, 303)
    assert team.members()["shop"] == "Owner"


def test_only_its_own_organization_withdraws_a_link(alice, merchant, team):
    link, other = team.invite(note="Oops"), Team(alice, "Other")
    url = buttons(merchant.get(f"{team.url}/invitations"), "Oops")["Withdraw"]
    alice.post_form(url.replace(team.url, other.url), 404)

    assert names(merchant.get(url).forms["confirm"].submit(status=303).follow()) == []
    alice.post_form(link, 404)


@pytest.mark.parametrize("column", [Invitation.expires_at, User.disabled_at])
def test_a_link_dies_with_time_or_its_inviters_account(site, team, column):
    link = team.invite()
    site.execute(update(column.class_).values({column: clock.now()}))

    site.person("bob").post_form(link, 404)


def test_a_link_dies_for_good_when_its_inviter_steps_down(site, alice, team):
    link = team.invite("owner", by=team.add(alice, "owner"))

    team.set_role("alice", "developer")
    team.set_role("alice", "owner")

    site.person("bob").post_form(link, 404)


def test_an_admins_link_lasts_while_they_are_an_admin(site, alice, admin, team):
    link = team.invite(by=admin)
    alice.get(link, status=200)

    site.execute(update(User).values(account_type="user"))

    alice.get(link, status=404)


def test_open_links_are_bounded(site, team):
    for _ in range(20):
        team.invite()
    assert "At most 20" in text_of(team.submit_invitation())

    site.execute(update(Invitation).values(expires_at=clock.now()))
    team.invite()
    assert len(site.rows(select(Invitation))) == 1


def test_odd_input_is_refused(alice, team):
    for note in ("x" * 101, "a\x00b"):
        assert field_error(team.submit_invitation(note=note), "note")
    for query in ("", "token=%00", "token=%ED%A0%80"):
        alice.get(f"/console/join?{query}", status=404)
