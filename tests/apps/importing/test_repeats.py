"""A second import adds what is new, and undoes nothing that has happened here."""

from datetime import timedelta

import pytest
from sqlalchemy import select, update

from core import clock
from core.storage.database import db
from models import Base, Client, Grant, Token, User
from services.apps.importing import refresh_tokens
from services.operations import cleanup
from services.sources.forums import recheck
from tests.apps.importing.conftest import UIDS
from tests.support.site import submit, text_of

ENDED = "Skipped 1. The member's consent has since ended here."


def everything(site):
    with site.context():
        return {
            name: sorted(map(repr, db.session.execute(table.select())))
            for name, table in Base.metadata.tables.items()
        }


def clean_up(site):
    """As if every revoked or spent token had been so for long."""
    dead = select(Token.hash).where(Token.spent_at.is_not(None))
    with site.context():
        hashes = [*db.session.scalars(dead)]
        hashes += [token.hash for token in db.session.scalars(select(Token)) if token.is_revoked]
    long_ago = clock.now() - timedelta(days=1)
    site.execute(update(Token).where(Token.hash.in_(hashes)).values(expires_at=long_ago))
    site.run_job(cleanup.JOB)
    assert hashes
    assert site.rows(select(Token).where(Token.hash.in_(hashes))) == []


def id_of(site, name):
    return site.rows(select(User.id).filter_by(username=name))[0]


def revoke(site, pybbs, name, client_id):
    query = select(Grant.id).join(Client).where(Client.client_id == client_id)
    [grant_id] = site.rows(query.where(Grant.user_id == id_of(site, name)))
    browser = pybbs.member(name)
    link = browser.get("/account/apps").html.select_one(f'a[href$="/{grant_id}/revoke"]')
    browser.get(link["href"]).forms[0].submit(status=303)


def test_a_dry_run_changes_nothing_and_reports_the_same(site, pybbs):
    files = {path: path.read_bytes() for path in pybbs.folder.iterdir()}
    before = everything(site)

    dry = pybbs.run("--dry-run")

    assert everything(site) == before
    ending = "This was a dry run. Nothing was changed.\n"
    assert dry == pybbs.run().replace(" imported:", " to import:") + ending
    assert {path: path.read_bytes() for path in pybbs.folder.iterdir()} == files


def test_a_repeat_changes_nothing(site, imported):
    before = everything(site)

    report = imported.run()

    assert everything(site) == before
    assert "Apps imported: 0\n  already here: 5\n" in report
    assert "Refresh tokens imported: 0\n  imported before: 5\n" in report
    assert "differ" not in report


def test_a_repeat_adds_what_is_new(site, imported):
    imported.set("my app", id="mine")
    more = imported.issue("Alice", "reader")
    imported.member("SYSOP").code_for(imported.app("reader"), scope="auth")
    first = imported.issue("SYSOP", "reader", "S" * 128)

    report = imported.run()

    assert "Row 7 (mine): New, owned by bob." in report
    for token in (more, first):
        assert imported.app("reader").renew(token)["scope"] == "bbs profile"
    scopes = site.rows(select(Grant.scopes).filter_by(user_id=id_of(site, "SYSOP")))
    assert scopes == [["auth", "profile", "bbs"]]


def test_a_run_that_is_cut_off_is_finished_by_the_next(pybbs, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(refresh_tokens, "store", interrupt)
        assert "Interrupted" in pybbs.run(status=130)

    assert "Refresh tokens imported: 5" in pybbs.run()
    pybbs.app("reader").renew(pybbs.token("bob", "reader"))


def test_what_an_owner_changed_stays(site, imported):
    alice, reader = imported.member("Alice"), imported.app("reader")
    alice.edit(reader, name="Renamed", redirect_uris="https://new.example/cb")
    clean_up(site)
    new = imported.issue("SYSOP", "reader")

    report = imported.run()

    assert "Row 2 (reader): Already here.\n  Its secret, scopes or redirect URIs differ" in report
    assert "All of the app's tokens have since been revoked here." in report
    assert "Renamed" in text_of(alice.get("/res/clients.html"))
    assert reader.is_refused(new)
    assert reader.is_refused(imported.token("bob", "reader"))


def test_a_deleted_app_stays_deleted(site, imported):
    reader = imported.app("reader")
    imported.member("Alice").get(reader.page("delete")).forms[0].submit(status=303)
    clean_up(site)

    assert "Row 2 (reader): Skipped. It was imported before" in imported.run()

    reader.renew(imported.token("bob", "reader"), status=401)


def test_an_app_of_the_same_id_is_left_alone(site, alice, pybbs):
    ours = alice.register(client_id="reader")

    assert "Row 2 (reader): Skipped. Another app or an API here has this ID" in pybbs.run()

    assert ours.works(alice.tokens_for(ours)["access_token"])
    ours.refresh(pybbs.token("bob", "reader"), status=400)
    pybbs.app("reader").renew(pybbs.token("bob", "reader"), status=401)


def test_an_id_that_went_to_another_client_at_pybbs_is_not_the_same_app(imported):
    imported.set("reader", user=UIDS["bob"], created="2017-12-01 00:00:00")
    token = imported.issue("SYSOP", "reader")

    assert "Row 2 (reader): Skipped. Another app" in imported.run()

    assert imported.app("reader").is_refused(token)


@pytest.mark.parametrize("fate", ["spent", "given up"])
def test_a_token_that_is_gone_stays_gone(site, imported, fate):
    reader, old = imported.app("reader"), imported.token("bob", "reader")
    if fate == "spent":
        reader.renew(old)
    else:
        reader.call("/oauth/revoke", token=old)
    clean_up(site)

    imported.run()

    assert reader.is_refused(old)


@pytest.mark.parametrize("end", ["revoked", "banned", "deleted"])
def test_a_consent_that_has_ended_stays_so(site, admin, imported, end):
    reader, old = imported.app("reader"), imported.token("bob", "reader")
    if end == "revoked":
        revoke(site, imported, "bob", "reader")
    elif end == "banned":
        imported.bbs.ban(UIDS["bob"])
        site.run_job(recheck.JOB)
        imported.seat("bob")
        imported.member("bob")
    else:
        admin.get(f"/admin/users/{id_of(site, 'bob')}/delete").forms[0].submit(status=303)
    assert reader.is_refused(old)
    if end != "deleted":
        clean_up(site)
    # pybbs was left running, and renewed it.
    renewed_there = imported.issue("bob", "reader", created=str(clock.after(86400))[:19])

    assert f"Refresh tokens (reader): {ENDED}" in imported.run()

    assert reader.is_refused(old)
    assert reader.is_refused(renewed_there)
    assert bool(site.rows(select(User).filter_by(username="bob"))) == (end != "deleted")


def test_a_consent_given_and_revoked_here_keeps_older_tokens_out(site, imported):
    reader = imported.app("reader")
    imported.member("SYSOP").code_for(reader)
    revoke(site, imported, "SYSOP", "reader")
    site.run_job(cleanup.JOB)
    token = imported.issue("SYSOP", "reader")

    assert ENDED in imported.run()

    assert reader.is_refused(token)


def test_a_member_who_is_disabled_here_gets_no_token(site, admin, pybbs):
    pybbs.member("bob")
    admin.get(f"/admin/users/{id_of(site, 'bob')}/disable").forms[0].submit(status=303)

    assert "(orphan): Skipped 1. The member is banned or disabled." in pybbs.run()

    admin.get(f"/admin/users/{id_of(site, 'bob')}/enable").forms[0].submit(status=303)
    assert f"(orphan): {ENDED}" in pybbs.run()
    assert pybbs.app("orphan").is_refused(pybbs.token("bob", "orphan"))


def test_a_members_export_has_what_was_imported(imported):
    bob = imported.member("bob")

    exported = submit(bob.get("/account/export").forms[0]).json

    allowed = {each["client_id"]: each["is_live"] for each in exported["authorizations"]}
    assert allowed == {"reader": True, "orphan": True}
    assert exported["organizations"] == [{"name": "bob", "role": "owner", "apps": 2}]
    assert [each["action"] for each in exported["history"]].count("grant.imported") == 2


@pytest.mark.slow
def test_a_backup_keeps_the_tokens_and_what_was_imported(instance, pybbs, tmp_path):
    instance.configure(f'[forum]\nkind = "kbs"\nurl = "{pybbs.bbs.url}"\n')
    command = "app", "import", str(pybbs.folder / "clients.db"), "--format=pybbs"
    assert instance.run(*command).returncode == 3
    backup = str(tmp_path / "backup.zip")
    assert instance.run("backup", backup).returncode == 0

    assert instance.run("restore", backup, "--force").returncode == 0

    with instance.start(workers=1):
        assert "imported before: 5" in instance.run(*command).stdout
        reader = pybbs.app("reader")
        reader.http = instance.browser()
        renewed = reader.renew(pybbs.token("bob", "reader"), scope="b b s")
        assert reader.userinfo(renewed["access_token"]).json["preferred_username"] == "bob"
