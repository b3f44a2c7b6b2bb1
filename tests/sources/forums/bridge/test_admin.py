import re
from datetime import timedelta

import pytest
from sqlalchemy import select, update

from core import clock
from models import AccountType, AuditEvent, SignIn, SiteSetting, User
from services import sources
from tests.sources.forums.boards import Discuz, Flarum, MyBB
from tests.sources.forums.bridge.forum import BUTTON, PAGE
from tests.support.site import PASSWORD, text_of

pytestmark = pytest.mark.slow

ADVICE = "Passwords of Old Town do not work here"


def has_button(site):
    return BUTTON in text_of(site.browser().get("/login"))


def findings(site):
    with site.context():
        [source] = sources.federated()
        results = source.diagnose(site.app.extensions["settings"], has_database=True)
        return "\n".join(f"{result.what} {result.fix}" for result in results)


def confirm(forum, link):
    return forum.admin.get(PAGE).click(link).forms["confirm"].submit(status=303)


def test_the_button_comes_only_after_a_test_that_worked(site, bare_forum):
    forum = bare_forum
    assert "Download the bridge first" in forum.press("test", 400)
    forum.upload()
    forum.press("test", 303)
    assert not has_button(site)
    site.browser().get("/login/forum", status=404)
    assert "bridge is not installed" in findings(site)

    assert "The forum knows you as carol" in forum.test()

    assert has_button(site)
    assert "passed its test" in findings(site)
    assert site.rows(select(User).filter_by(source="forum")) == []
    assert site.audited()[-2:] == ["bridge.downloaded", "bridge.turned_on"]


def test_a_test_fails_if_the_forum_is_not_the_one_that_we_read(site, bare_forum):
    forum = bare_forum
    forum.upload()
    reply = forum.visitor(7).fetch(forum.press("test").location)
    forum.board.set_password(7, "someone else's")

    assert "not in the database that this site reads" in forum.admin.visit(reply)
    assert not has_button(site)


def test_a_test_counts_once_and_for_the_admin_who_began_it(site, forum):
    reply = forum.visitor(7).fetch(forum.press("test").location)
    assert "That test is over" in site.person("other", "admin").visit(reply)
    assert "The bridge works" in forum.admin.visit(reply)
    confirm(forum, "Turn off")

    assert "That test is over" in forum.admin.visit(reply)
    assert not has_button(site)


def test_a_test_does_not_count_for_an_address_that_it_never_reached(site, forum, use):
    reply = forum.visitor(7).fetch(forum.press("test").location)
    use(forum.board, site_url="https://new.example", name="Old Town")

    assert "That test is over" in forum.admin.visit(reply)
    assert not has_button(site)


def test_a_test_reports_a_clock_that_is_going_wrong(forum, monkeypatch):
    now = clock.now
    monkeypatch.setattr(clock, "now", lambda: now() + timedelta(minutes=2))

    assert re.search(r"The forum's clock is \d+ seconds from ours", forum.test())


def test_the_secret_is_in_the_file_alone(site, forum):
    secret = re.search("SECRET = '(.+)'", forum.file.read_text())[1]

    stored = site.rows(select(SiteSetting.value)), site.rows(select(AuditEvent.details))

    assert secret not in repr(stored)
    assert secret not in forum.admin.get(PAGE)
    assert forum.press("download").body == forum.file.read_bytes()


def test_a_replaced_secret_ends_the_old_file(site, forum):
    forum.press("passwords_off")
    visitor = forum.visitor(7)
    kept = visitor.fetch(visitor.leave())

    confirm(forum, "Replace secret")

    assert (has_button(site), site.attempt("carol")) == (False, 400)
    assert "Members cannot sign in" in findings(site)
    assert "download paifang.php again" in visitor.fetch(forum.press("test").location).text
    forum.install()
    visitor.here.get(kept, status=400)
    assert (has_button(site), site.attempt("carol")) == (True, 400)


def test_every_change_needs_a_fresh_sign_in(site, forum):
    forms = [forum.admin.get(PAGE).forms[name] for name in ("download", "test", "passwords_off")]
    forms += [forum.admin.get(f"{PAGE}/{name}").forms["confirm"] for name in ("off", "secret")]
    site.execute(update(SignIn).values(created_at=clock.now() - timedelta(hours=1)))

    for form in forms:
        assert "fresh=1" in form.submit(status=303).location
    assert BUTTON not in forum.admin.visit(PAGE)


def test_with_passwords_off_no_route_takes_one_but_a_local_accounts(site, forum):
    body = {"email": "carol", "password": PASSWORD}
    site.http.post_json("/api/v1/auth/login", body, status=200)

    forum.press("passwords_off", 303)

    refusal = site.http.post_json("/api/v1/auth/login", body, status=401).json
    assert ADVICE in refusal["error_description"]
    for name in ("carol", "nobody"):
        assert ADVICE in text_of(site.browser().sign_in(name))
    assert site.attempt("root") == 303
    forum.member()
    assert "bridge.passwords_off" in site.audited()

    forum.press("passwords_on", 303)
    assert site.attempt("carol") == 303


def test_passwords_stay_on_until_the_bridge_works(site, bare_forum):
    bare_forum.upload()

    assert "Test the bridge first" in bare_forum.admin.post_form(PAGE, 400, action="passwords_off")
    assert site.attempt("carol") == 303


def test_passwords_stay_on_while_every_admin_needs_the_forum(site, forum):
    forum.admin = site.member("carol")
    site.execute(update(User).filter_by(source="forum").values(account_type=AccountType.ADMIN))
    site.execute(update(User).filter_by(username="root").values(disabled_at=clock.now()))

    assert "would lock them all out" in forum.press("passwords_off", 400)
    assert site.attempt("carol") == 303


def test_passwords_come_back_when_the_bridge_is_turned_off(site, forum):
    forum.press("passwords_off")

    confirm(forum, "Turn off")

    assert (has_button(site), site.attempt("carol")) == (False, 303)


@pytest.mark.parametrize("site_url", ["https://new.example", ""])
def test_but_not_by_themselves_when_the_forum_moves(site, forum, use, site_url):
    forum.press("passwords_off")

    use(forum.board, site_url=site_url, name="Old Town")

    assert not has_button(site)
    for page in (site.browser().get("/login"), site.browser().sign_in("carol")):
        assert "Signing in with the forum is being set up" in text_of(page)
    assert "Members cannot sign in" in forum.admin.get(PAGE)

    forum.press("passwords_on", 303)
    assert site.attempt("carol") == 303
    assert "address or this site's has changed" in findings(site)


def test_a_kind_that_has_no_bridge_takes_passwords(site, forum, use, mariadb):
    forum.press("passwords_off")

    use(Flarum(mariadb), site_url=forum.url).add(1, "dave")

    assert site.attempt("dave") == 303


@pytest.mark.parametrize("forum", [Discuz], indirect=True)
def test_security_questions_are_a_reason_to_turn_passwords_off(site, forum):
    assert "security question" not in findings(site)
    forum.board.update(7, secques="1f2e3d4c")

    assert f"gets past: 1. Turn forum passwords off at {PAGE}" in findings(site)
    assert "Members with a security question: 1" in forum.admin.get(PAGE)

    forum.press("passwords_off")
    assert "security question" not in findings(site)


@pytest.mark.parametrize(
    ("kind", "site_url", "reason"),
    [
        (None, "", "Connect the forum first"),
        (MyBB, "", "needs the forum's address"),
        (Flarum, "https://bbs.example", "There is a bridge for"),
    ],
)
def test_the_page_says_why_there_can_be_no_bridge(admin, configure, kind, site_url, reason):
    if kind:
        url = "mysql://reader@127.0.0.1:1/bbs"
        configure(forum={"kind": kind.kind, "url": url, "site_url": site_url})

    assert reason in text_of(admin.get(PAGE))
    for action in ("download", "test", "passwords_off"):
        admin.post_form(PAGE, 400, action=action)
