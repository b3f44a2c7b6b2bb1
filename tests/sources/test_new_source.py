"""A source is one class and a line in `SOURCES`. These two are added with no other change."""

import re
from urllib.parse import urlencode

import pytest
from sqlalchemy import select

from core import passwords
from models import User
from services import sources
from services.sources.federation import FederatedSource
from services.sources.interface import Profile
from tests.sources.discourse.forum import SOURCE_SECRET
from tests.support.factors import Key, Phone, halfway
from tests.support.live import ROOT
from tests.support.site import ISSUER, PASSWORD, bearer, query_of, submit, text_of
from tests.support.steps import json_login


@pytest.fixture
def enrol(site, configure, tmp_path, monkeypatch):
    """Adds the manual's example, and writes its one member."""
    manual, example = (ROOT / "docs/architecture.md").read_text(), {}
    exec(re.search(r"```python\n(.*?)```", manual, re.DOTALL)[1], example)
    monkeypatch.setattr(sources, "SOURCES", [*sources.SOURCES, example["ClubSource"]()])
    configure(instance=tmp_path)

    def enrol(more="", name="carol", password=PASSWORD):
        with site.context():
            member = f"[{name}]\nhash = '{passwords.hash_password(password)}'\n{more}"
        (tmp_path / "club.toml").write_text(member)

    enrol("groups = ['chess']")
    return enrol


@pytest.fixture
def carol(site, enrol):
    browser = site.browser()
    assert browser.sign_in("carol").status_int == 303
    return browser


def test_a_member_signs_in_to_an_app(site, carol, public_app):
    token = carol.tokens_for(public_app, scope="profile")["access_token"]

    assert public_app.userinfo(token).json["preferred_username"] == "carol"
    passed = site.http.get("/oauth/forward-auth?scope=profile", headers=bearer(token))
    assert passed.headers["X-Auth-Forum-Id"] == "carol"
    assert site.rows(select(User.groups).filter_by(source="club")) == [["chess"]]


def test_guesses_are_limited_and_recorded(site, carol):
    for _ in range(10):
        json_login(site, 401, "carol", "a wrong guess")

    json_login(site, 429, "carol")
    assert "Sign-in failed" in text_of(carol.get("/account/history"))


def test_the_pages_send_a_member_there_for_changes(carol):
    assert "Change them there." in text_of(carol.get("/account/security"))
    assert "display_name" not in carol.get("/account").forms["profile"].fields
    carol.get("/account/password", status=409)
    assert "reset its password on the forum" in text_of(carol.get("/forgot-password"))


def test_a_source_can_leave_the_name_to_be_changed_here(site, carol, monkeypatch):
    elsewhere = {"credentials": "Ask the club's secretary."}
    monkeypatch.setattr(sources.SOURCES[-1], "changed_elsewhere", lambda: elsewhere)

    submit(carol.get("/account").forms["profile"], 303, display_name="Carol C.")
    json_login(site, 200, "carol")

    assert site.rows(select(User.display_name)) == ["Carol C."]
    assert "Ask the club's secretary." in text_of(carol.get("/account/security"))


def test_a_forum_that_is_down_keeps_out_only_its_own_members(site, enrol, configure, tmp_path):
    missing = {"url": f"sqlite:///{tmp_path}/gone.db", "query": "SELECT 1", "hash_scheme": "md5"}
    configure(forum={"kind": "custom", **missing})

    json_login(site, 200, "carol")
    json_login(site, 503, "someone else")


def test_a_banned_members_password_ends_everything(site, carol, enrol):
    enrol("banned = true")

    assert json_login(site, 401, "carol")["error"] == "account_barred"
    assert not carol.is_signed_in


def test_a_passkey_brings_the_profile_up_to_date(site, carol, enrol):
    key = Key.of(carol)
    enrol("groups = ['go']")

    assert key.sign_in(site.browser()).status_int == 303
    assert site.rows(select(User.groups)) == [["go"]]


def test_a_ban_before_the_second_step_ends_everything(site, carol, enrol):
    phone = Phone.of(carol)
    browser, page = halfway(site, "carol")
    enrol("banned = true")

    assert "The club has banned" in text_of(submit(page.forms[0], otp=phone.code()))
    assert (browser.is_signed_in, carol.is_signed_in) == (False, False)


def test_a_passkey_is_no_use_to_a_member_who_is_gone(site, carol, enrol):
    key = Key.of(carol)
    enrol(name="dave")

    assert "disabled or banned" in text_of(key.sign_in(site.browser()))


class Campus(FederatedSource):
    """It believes any reply, which a real source must not."""

    name, asked = "campus", 0

    def is_on(self):
        return True

    def title(self):
        return "the campus"

    def sign_in_url(self, nonce, return_url):
        return f"https://campus.example/in?{urlencode({'nonce': nonce, 'back': return_url})}"

    def sign_in_again_url(self, nonce, return_url, signed_out_url):
        return f"https://campus.example/out?{urlencode({'back': signed_out_url})}"

    def nonce_in(self, reply, return_url):
        return reply["nonce"]

    def profile_in(self, reply, return_url):
        self.asked += 1
        return Profile(id="1", username=reply["who"])


@pytest.fixture
def campus(monkeypatch, site_with):
    """A site of its own, since routes are made at start-up."""
    monkeypatch.setattr(sources, "SOURCES", [*sources.SOURCES, Campus()])
    talk = {"url": "https://talk.example", "secret": SOURCE_SECRET}
    return site_with(issuer=ISSUER, discourse={"source": talk})


def reply(leaving):
    asked = query_of(leaving.location)
    return f"{asked['back']}?{urlencode({'nonce': asked['nonce'], 'who': 'erin'})}"


def test_a_federated_source_gets_its_button_and_routes(campus):
    app = campus.person("shop", "merchant").register()
    browser = campus.browser()
    back = reply(browser.visit(app.authorize_url()).click("Continue with the campus"))

    code = query_of(browser.decide(browser.visit(back)).location)["code"]

    token = app.redeem(code).json["access_token"]
    assert app.userinfo(token).json["preferred_username"] == "erin"
    campus.browser().get(back, status=400)
    assert sources.SOURCES[-1].asked == 1


def test_a_passkey_is_only_the_second_step_after_a_redirect(campus):
    first, second = campus.browser(), campus.browser()
    signed_out = query_of(first.post_form("/login/campus").location)["back"]
    first.visit(reply(first.get(signed_out)))
    key = Key.of(first)

    assert "Sign in with the forum first" in text_of(key.sign_in(second))
    page = second.visit(reply(second.get("/login/campus")))
    assert not second.is_signed_in
    submit(page.forms["second-step"], 303, credential=key.get(page))
    assert second.is_signed_in


def test_a_nonce_is_for_the_source_that_it_was_sent_to(campus):
    browser = campus.browser()
    nonce = query_of(browser.get("/login/campus").location)["nonce"]

    browser.get("/login/discourse/again", {"nonce": nonce}, status=400)


@pytest.mark.parametrize("name", ["campus", "discourse", "forum"])
@pytest.mark.parametrize("step", ["", "/again", "/return"])
def test_there_is_no_route_to_a_source_that_is_off_or_has_no_pages(site, name, step):
    site.browser().get(f"/login/{name}{step}", status=404)


@pytest.mark.parametrize(("side", "is_said"), [("source", True), ("provider", False)])
def test_only_a_source_is_where_passwords_are_reset(site, configure, side, is_said):
    configure(discourse={side: {"url": "https://talk.example", "secret": SOURCE_SECRET}})

    page = site.browser().get("/forgot-password")

    assert ("reset its password on the forum" in text_of(page)) is is_said
