from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta

import pytest
import time_machine
from sqlalchemy import delete, select, update

from core import clock, crypto
from models import AccountType, AuditEvent, SignUpInvitation, User
from services.operations import cleanup
from tests.accounts.sign_up.steps import confirm, newcomers, type_code
from tests.support.every_form import everything_stored
from tests.support.sign_up import apply, invite, mailed_code, register, set_rules
from tests.support.site import ISSUER, query_of, submit, text_of
from tests.support.teams import Team


@pytest.fixture(autouse=True)
def _rule(admin):
    set_rules(admin, by_invitation=True)


def uses(site):
    return site.rows(select(SignUpInvitation.uses))


def refusal(site, link):
    """What the page and the API both say."""
    page, reply = site.browser().visit(link), register(site, 403, "late", invitation=link)
    assert (page.status_int, reply["error"]) == (403, "invitation_required")
    assert reply["error_description"] in text_of(page)
    return reply["error_description"]


def ask_to_sign_up(browser, url):
    return browser.get(
        browser.visit(url).html.find("a", string="I have an invitation")["href"], status=403
    )


def test_without_one_nothing_is_offered_or_made(site):
    browser = site.browser()

    assert "Create an account" not in text_of(browser.get("/login")) + text_of(browser.get("/"))
    assert "by invitation" in browser.get("/signup", status=403)
    browser.post_form("/signup", 403, username="c", email="c@example.com", password="long enough")
    assert register(site, 403)["error"] == "invitation_required"
    assert newcomers(site) == []


def test_a_link_leaves_the_address_and_is_spent_only_by_an_account(site, admin):
    link, browser = invite(admin, note="Class of 2026", max_uses="2"), site.browser()
    token = query_of(link)["invitation"]

    page = browser.visit(link)
    assert page.request.path_qs == "/signup"
    assert token not in page.text
    assert "Your invitation is accepted" in text_of(page)
    assert "open it again in this browser" in text_of(site.browser().get("/signup", status=403))
    assert "Create an account" in text_of(browser.get("/login"))
    assert apply(browser, "root").status_int == 400
    assert uses(site) == [0]
    apply(browser)

    assert browser.is_signed_in
    browser.get("/signup", status=403)
    assert "Class of 2026 #" in (listed := text_of(admin.get("/admin/sign-up/invitations")))
    assert "Used 1 of 2" in listed
    assert token not in listed + repr(everything_stored(site))
    [row] = site.rows(select(SignUpInvitation).filter_by(token_hash=crypto.digest(token)))
    created = site.rows(select(AuditEvent).filter_by(action="account.created").order_by("id"))
    assert created[-1].details["invitation"] == row.id
    register(site, 201, "dave", invitation=token)
    assert "used up" in refusal(site, link)


@pytest.mark.slow
def test_a_pasted_link_keeps_the_authorization(site, admin):
    app, browser = site.person("shop", "merchant").register(), site.browser()
    form = ask_to_sign_up(browser, app.authorize_url()).forms["invitation"]

    page = browser.follow_here(submit(form, invitation=f"来注册吧{ISSUER}{invite(admin)}，谢谢"))

    assert "code=" in browser.decide(apply(browser, page=page)).location


@pytest.mark.slow
def test_of_simultaneous_sign_ups_only_as_many_succeed_as_it_has_uses(site, admin):
    link = invite(admin, max_uses="2")

    with ThreadPoolExecutor(6) as pool:
        list(pool.map(lambda n: register(site, [201, 403], f"n{n}", invitation=link), range(6)))

    assert len(newcomers(site)) == 2
    assert uses(site) == [2]


def test_losing_the_race_for_a_name_spends_nothing(site, admin, monkeypatch):
    link = invite(admin)
    monkeypatch.setattr("services.accounts.is_anyones_name", lambda _text: False)

    register(site, 400, "root", email="new@example.com", invitation=link)

    assert uses(site) == [0]


@pytest.mark.slow
def test_waiting_for_a_code_holds_no_use(site, admin, inbox):
    set_rules(admin, verified_email=True)
    link = invite(admin)
    first = register(site, 202, invitation=link), mailed_code(inbox)
    second = register(site, 202, "dave", invitation=link), mailed_code(inbox)

    confirm(site, 201, *second)

    assert "used up" in confirm(site, 403, *first)["error_description"]


@pytest.mark.slow
def test_a_new_link_lets_a_waiting_sign_up_finish(site, admin, inbox):
    set_rules(admin, verified_email=True)
    browser = site.browser()
    apply(browser, page=browser.visit(invite(admin)))
    code = mailed_code(inbox)
    site.execute(update(SignUpInvitation).values(uses=1))
    form = type_code(browser, code).forms["invitation"]

    page = browser.follow_here(submit(form, invitation=invite(admin)))
    type_code(browser, code, page.click("Type the code"))

    assert browser.is_signed_in
    assert uses(site) == [1, 1]


def test_a_withdrawn_link_stops_a_form_that_is_open(site, admin):
    link, browser = invite(admin), site.browser()
    page = browser.visit(link)

    admin.get("/admin/sign-up/invitations").click("Withdraw").forms["confirm"].submit(status=303)

    assert "was withdrawn" in text_of(apply(browser, page=page))
    assert "was withdrawn" in refusal(site, link)
    assert site.audited()[-2:] == ["site.invitation_created", "site.invitation_withdrawn"]


@pytest.mark.slow
def test_an_expired_link_says_so_until_it_is_cleaned_up(site, admin):
    link = invite(admin, days="2")

    for days, reason in ((3, "has expired"), (33, "unknown here")):
        with time_machine.travel(clock.now() + timedelta(days=days)):
            site.run_job(cleanup.JOB)
            assert reason in refusal(site, link)


def test_a_link_that_was_cut_short_says_so(site, admin):
    assert "copied whole" in refusal(site, invite(admin)[:-1])
    assert "copied whole" in register(site, 403, invitation="\ud800\0")["error_description"]


@pytest.mark.parametrize(
    "change",
    [
        delete(User),
        update(User).values(disabled_at=clock.now()),
        update(User).values(account_type=AccountType.USER),
    ],
)
@pytest.mark.slow
def test_a_link_ends_with_its_admin(site, admin, change):
    link = invite(admin)

    site.execute(change)

    assert "was withdrawn" in refusal(site, link)
    assert "no longer an admin" in site.person("boss", "admin").get("/admin/sign-up/invitations")


@pytest.mark.slow
def test_a_link_does_not_open_a_closed_site(site, admin):
    link = invite(admin)
    submit(admin.get("/admin/settings").forms["site"], 303, sign_up="nobody")

    assert "does not take new sign-ups" in site.browser().visit(link)
    assert register(site, 403, invitation=link)["error"] == "forbidden"
    assert "Sign-up is closed" in admin.get("/admin/sign-up/invitations")


@pytest.mark.slow
def test_with_the_rule_off_a_link_is_not_needed_or_counted(site, admin):
    link = invite(admin)
    set_rules(admin, by_invitation=False)

    register(site, 201, invitation=link)
    register(site, 201, "dave", invitation="stale")

    assert uses(site) == [0]


@pytest.mark.slow
def test_an_organizations_link_is_no_invitation_but_is_followed_after_one(site, admin):
    joining, browser = Team(site.person("alice"), "Lab").invite(), site.browser()
    register(site, 403, invitation=joining)
    page = ask_to_sign_up(browser, joining)
    assert "An organization's link is for people who have an account" in text_of(page)

    page = browser.follow_here(submit(page.forms["invitation"], invitation=invite(admin)))

    assert apply(browser, page=page).request.path == "/console/join"


@pytest.mark.slow
def test_bad_limits_make_no_link(site, admin):
    for fields in ({"max_uses": "0"}, {"max_uses": ""}, {"days": "366"}, {"note": "x" * 101}):
        submit(admin.get("/admin/sign-up/invitations").forms["invitation"], 400, **fields)

    assert uses(site) == []
