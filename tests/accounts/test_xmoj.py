import logging
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect
from sqlalchemy import select, update

from core.storage.database import db
from models import Base, Grant, User
from tests.oauth.test_races import race
from tests.support import chromium as steps
from tests.support.judge import Judge
from tests.support.site import field_error, fill, query_of, submit, text_of
from tests.support.stand_in import running
from tests.support.website import running_website

SCOPE = "profile xmoj_profile"


@pytest.fixture(scope="module")
def judge():
    with running(Judge()) as judge:
        yield judge


@pytest.fixture(scope="module")
def live_config(judge):
    return f'xmoj_url = "{judge.url}"'


@pytest.fixture
def xmoj(judge, configure):
    judge.reset()
    configure(xmoj_url=judge.url)
    return judge


@pytest.fixture
def app(merchant):
    return merchant.register(type="confidential", scopes=SCOPE.split())


def bind(person, username, session_id, page=None):
    form = (page or person.get("/account/xmoj")).forms["xmoj"]
    return submit(form, username=username, session_id=session_id)


def unbind(person):
    return person.get("/account/xmoj").click("Unbind").forms["confirm"].submit(status=303)


def bound(site):
    return site.rows(select(User.xmoj_username).where(User.xmoj_username.is_not(None)))


def claims(app, reply):
    tokens = app.redeem(query_of(reply.location)["code"]).json
    return app.userinfo(tokens["access_token"]).json


def test_binding_keeps_xmojs_spelling_and_can_be_undone(site, xmoj, alice):
    page = alice.get("/account").click("XMOJ account")
    assert "Where to find your PHPSESSID" in page

    page = bind(alice, " tourist_1 ", xmoj.sign_in("Tourist_1"), page).follow()
    assert "Tourist_1" in text_of(page)
    assert bound(site) == ["Tourist_1"]

    unbind(alice)
    assert bound(site) == []
    assert site.audited()[-2:] == ["account.xmoj_bound", "account.xmoj_unbound"]


def test_the_cookie_may_be_pasted_with_its_name(site, xmoj, alice):
    bind(alice, "tourist", f" PHPSESSID={xmoj.sign_in('tourist')}; ")

    assert bound(site) == ["tourist"]


@pytest.mark.parametrize("typed", ["tour", "tourist2", "ourist", "t.*", "tourist'"])
def test_the_whole_name_must_match(site, xmoj, alice, typed):
    page = bind(alice, typed, xmoj.sign_in("tourist"))

    assert "another XMOJ username" in field_error(page, "username")
    assert page.forms["xmoj"]["username"].value == typed
    assert bound(site) == []


def test_a_session_that_is_signed_out_proves_nothing(site, xmoj, alice):
    assert "does not know this session" in field_error(bind(alice, "登录", "a" * 26), "session_id")
    assert bound(site) == []


# Whether the judge's error page crashes depends on its template.
@pytest.mark.parametrize("status", [200, 500])
def test_a_judge_that_allows_one_address_is_explained(site, xmoj, alice, caplog, status):
    said = "Logged in another ip address:203.0.113.5 != 127.0.0.1, auto logout!"
    xmoj.fail_with(f"HTTP/1.0 {status} X\r\n\r\n{said}".encode())

    problem = field_error(bind(alice, "tourist", xmoj.sign_in("tourist")), "session_id")

    assert "only one IP address" in problem
    assert "signed you out" in problem
    assert "OJ_LIMIT_TO_1_IP" in caplog.text
    assert "203.0.113.5" not in caplog.text
    assert bound(site) == []


@pytest.mark.parametrize("value", ["", "a b", "a; admin=1", "a\r\nX: y", "会话", "a\0", "a" * 257])
def test_a_malformed_cookie_is_never_sent(xmoj, alice, value):
    assert "Paste only the value" in field_error(bind(alice, "tourist", value), "session_id")
    assert xmoj.requests == []


def test_the_cookie_is_used_once_and_kept_nowhere(site, xmoj, alice, caplog):
    caplog.set_level(logging.DEBUG)
    cookie = xmoj.sign_in("tourist")
    xmoj.fail_with(f"HTTP/1.1 500 {cookie}\r\nbad\r\nSet-Cookie: {cookie}\r\n\r\n{cookie}".encode())
    pages = [bind(alice, "tourist", cookie)]
    xmoj.fault = None
    pages += [bind(alice, "other", cookie), bind(alice, "tourist", cookie).follow()]

    with site.context():
        rows = [db.session.execute(table.select()).all() for table in Base.metadata.sorted_tables]
    keys = {key: site.redis.dump(key) for key in site.redis.keys()}  # noqa: SIM118
    assert [page.status_int for page in pages] == [503, 400, 200]
    assert len(xmoj.requests) == 3
    assert "HTTP status 500" in caplog.text
    assert cookie not in f"{[str(page) for page in pages]} {rows} {keys} {caplog.text}"


@pytest.mark.parametrize(
    "reply", [b"", b"HTTP/1.1 302 Found\r\nLocation: /\r\n\r\nuser_id=tourist'"]
)
def test_an_outage_is_not_blamed_on_the_user(site, xmoj, alice, reply):
    xmoj.fail_with(reply)

    page = bind(alice, "tourist", xmoj.sign_in("tourist"))

    assert (page.status_int, bound(site)) == (503, [])
    assert "XMOJ does not answer" in page


def test_an_xmoj_account_has_one_user_at_a_time(site, xmoj, alice):
    bob = site.person("bob")
    bind(alice, "tourist", xmoj.sign_in("Tourist"))

    page = bind(bob, "tourist", xmoj.sign_in("tourist"))
    assert "bound to another user" in field_error(page, "username")

    unbind(alice)
    assert bind(bob, "tourist", xmoj.sign_in("tourist")).status_int == 303


def test_a_user_has_one_xmoj_account(site, xmoj, alice):
    other_tab = alice.get("/account/xmoj")
    bind(alice, "first", xmoj.sign_in("first"))

    assert "already" in bind(alice, "second", xmoj.sign_in("second"), other_tab)
    assert bound(site) == ["first"]


def test_attempts_are_limited(xmoj, alice):
    statuses = [bind(alice, "tourist", f"guess{number}").status_int for number in range(11)]

    assert statuses == [400] * 10 + [429]
    assert len(xmoj.requests) == 10


def test_binding_needs_a_sign_in(site, xmoj):
    assert site.browser().get("/account/xmoj").location.startswith("/login")


def test_with_no_url_the_feature_is_off(alice, app):
    alice.get("/account/xmoj", status=404)
    alice.post_form("/account/xmoj/unbind", status=404)
    assert "XMOJ" not in text_of(alice.get("/account"))
    assert not alice.visit(app.authorize_url(scope=SCOPE)).html.find(id="xmoj-offer")


@pytest.mark.parametrize(("source", "status"), [("forum", 409), ("discourse", 303), (None, 303)])
def test_only_accounts_from_xmojs_database_cannot_unbind(
    site, xmoj, alice, monkeypatch, source, status
):
    forum = SimpleNamespace(xmoj=True)
    site.execute(update(User).values(source=source, source_id="alice", xmoj_username="alice"))
    token = alice.get("/account").forms["profile"]["csrf_token"].value
    monkeypatch.setattr(site.app.extensions["settings"], "forum", forum)

    assert ("cannot be unbound" in alice.get("/account/xmoj")) is (status == 409)
    alice.post("/account/xmoj/unbind", {"csrf_token": token}, status=status)
    assert bound(site) == (["alice"] if status == 409 else [])


def test_the_consent_page_offers_binding_and_comes_back(xmoj, alice, app):
    page = alice.visit(app.authorize_url(scope=SCOPE)).click("Bind your XMOJ account")
    page = bind(alice, "typo", xmoj.sign_in("tourist"), page)
    page = bind(alice, "tourist", xmoj.sign_in("tourist"), page).follow()

    assert "Your XMOJ account is tourist." in text_of(page)
    assert claims(app, alice.decide(page))["xmoj_username"] == "tourist"


def test_people_may_go_on_without_and_are_not_asked_again(xmoj, alice, app):
    page = alice.visit(app.authorize_url(scope=SCOPE)).click("Bind your XMOJ account")

    assert claims(app, alice.decide(page.click("Go on without binding")))["xmoj_bound"] is False
    assert "code" in query_of(alice.visit(app.authorize_url(scope=SCOPE)).location)


def test_remembered_consent_stops_for_the_offer_once(xmoj, alice, app):
    bind(alice, "tourist", xmoj.sign_in("tourist"))
    alice.authorize(app, scope=SCOPE)
    unbind(alice)
    assert "code" in query_of(alice.visit(app.authorize_url(scope=SCOPE, prompt="none")).location)

    page = alice.visit(app.authorize_url(scope=SCOPE))
    assert page.html.find(id="xmoj-offer")

    alice.decide(page)
    assert "code" in query_of(alice.visit(app.authorize_url(scope=SCOPE)).location)


def test_other_scopes_bring_no_offer(site, xmoj, alice, app):
    page = alice.visit(app.authorize_url(scope="profile"))
    alice.decide(page)

    assert "XMOJ" not in text_of(page)
    assert site.rows(select(Grant.xmoj_declined)) == [False]


def test_binding_comes_back_only_to_this_site(xmoj, alice):
    page = alice.get("/account/xmoj?next=//elsewhere.example")

    assert bind(alice, "tourist", xmoj.sign_in("tourist"), page).location == "/account/xmoj"


def test_of_simultaneous_spellings_one_is_bound(live, judge):
    judge.reset()
    people = [live.person(f"racer{number}") for number in range(6)]
    for word in ("abcdef", "ghijkl", "mnopqr"):
        names = [word.replace(letter, letter.upper()) for letter in word]
        forms = [
            fill(p.get("/account/xmoj").forms["xmoj"], username=n, session_id=judge.sign_in(n))
            for p, n in zip(people, names, strict=True)
        ]

        statuses = race(lambda number, forms=forms: forms[number].submit(status="*").status_int, 6)

        assert sorted(statuses) == [303] + [400] * 5
        for person in people:
            person.post_form("/account/xmoj/unbind", status=303)


@pytest.mark.slow
def test_in_chromium_binding_ends_at_an_app_whose_consent_is_remembered(live, judge, page):
    judge.reset()
    with running_website() as website:
        app = live.person("shop", "merchant").register(
            type="confidential", scopes=SCOPE.split(), redirect_uris=website.callback
        )
        carol = live.person("carol")
        bind(carol, "carol", judge.sign_in("carol"))
        carol.authorize(app, scope=SCOPE)
        unbind(carol)

        page.goto(live.url + app.authorize_url(scope=SCOPE))
        steps.sign_in(page, "carol")
        page.get_by_role("link", name="Bind your XMOJ account").click()
        page.get_by_label("XMOJ username").fill("carol")
        page.get_by_label("PHPSESSID").fill(judge.sign_in("carol"))
        page.get_by_role("button", name="Bind account").click()

        expect(page.get_by_role("heading")).to_have_text("App")
        assert "code" in website.calls[0].fields
