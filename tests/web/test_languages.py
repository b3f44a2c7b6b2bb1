"""The Chinese catalogue is complete, and a page is in the language that was asked for."""

import re

import pytest
from babel.messages.extract import extract_from_dir
from babel.messages.frontend import parse_mapping_cfg
from babel.messages.pofile import read_po

from tests.support.live import ROOT
from tests.support.site import field_error, text_of


@pytest.fixture(scope="module")
def catalogue():
    with (ROOT / "translations/zh.po").open("rb") as file:
        return [message for message in read_po(file) if message.id]


def singular(text):
    return text if isinstance(text, str) else text[0]


def language_of(page):
    return page.html.html["lang"]


def test_the_catalogue_holds_exactly_the_strings_in_the_source(catalogue):
    with (ROOT / "translations/sources.cfg").open() as file:
        found = extract_from_dir(ROOT, *parse_mapping_cfg(file))
        marked = {singular(message) for _, _, message, _, _ in found}

    assert marked == {singular(message.id) for message in catalogue}, "run: make translations"


def test_every_string_is_translated_with_its_blanks_and_markup(catalogue):
    def blanks(text):
        return sorted(re.findall(r"%\(\w+\)\w|</?\w+[^>]*>", text))

    for message in catalogue:
        english = message.id if isinstance(message.id, str) else message.id[-1]
        chinese = singular(message.string)
        assert chinese, english
        assert not message.fuzzy, english
        assert blanks(chinese) == blanks(english), english


@pytest.mark.parametrize(
    ("accepted", "expected"),
    [("zh-CN,zh;q=0.9,en;q=0.8", "zh-Hans"), ("fr, en;q=0.5, zh;q=0.4", "en"), ("zh;q=0, *", "en")],
)
def test_accept_language(site, accepted, expected):
    assert language_of(site.http.get("/login", headers={"Accept-Language": accepted})) == expected


@pytest.mark.parametrize("asked", [{"lang": "zh"}, {"ui_locales": "fr zh-Hans-CN en"}])
def test_an_apps_choice_lasts_for_its_request_alone(site, public_app, asked):
    site.create_account("alice")
    browser = site.browser()

    page = browser.sign_in("alice", "wrong", browser.visit(public_app.authorize_url(**asked)))
    assert "用户名或密码不正确" in page.text
    page = browser.follow_here(browser.sign_in("alice", page=page))

    assert "查看你的名字和头像" in page.text
    assert language_of(browser.get("/login")) == "en"


def test_the_switcher_outranks_the_app_and_is_remembered(alice, public_app):
    page = alice.visit(public_app.authorize_url(lang="en"))

    assert "授权 Reader" in text_of(page.click("简体中文").follow())

    form = alice.get("/console/new-app").forms["app"]
    assert field_error(form.submit(status=400), "name") == "此项必填。"
    assert language_of(alice.get("/login?lang=en")) == "en"
    assert language_of(alice.get("/login?lang=en").click("简体中文").follow()) == "zh-Hans"


def test_a_custom_scope_is_described_in_the_readers_language(configure, alice):
    configure(scopes=[{"name": "forms", "description": {"en": "See forms", "zh": "查看表单"}}])
    app = alice.register(scopes=["forms"])

    assert "查看表单" in alice.visit(app.authorize_url(lang="zh")).text
    assert "See forms" in alice.visit(app.authorize_url()).text


def test_programs_get_english(site):
    chinese = {"Accept-Language": "zh"}

    reply = site.http.post_json("/oauth/register", {}, headers=chinese, status=400).json

    assert reply["error_description"] == "redirect_uris: Enter at least one redirect URI."
