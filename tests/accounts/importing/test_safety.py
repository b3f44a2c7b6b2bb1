"""An import is whole or absent, and shares the database with a server."""

import os
import pty
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest
from sqlalchemy import inspect

from core.storage.database import db
from services.accounts.importing import Plan
from services.accounts.importing.staging import Stage
from tests.accounts.importing.exports import OLD_PASSWORD, accounts_of, as_csv, member, signs_in
from tests.support.live import PAIFANG
from tests.support.site import PASSWORD

# The command, which signals itself when every account is written but not yet committed.
STOPPED = """
import os, sys
from paifang import main
from services import audit
number = int(sys.argv.pop(1))
audit.record = lambda *_, **__: os.kill(os.getpid(), number)
main()
"""


def before(monkeypatch, owner, name, action):
    """Have another connection do something just before a step of the import."""
    step = getattr(owner, name)

    def interleaved(*arguments):
        with ThreadPoolExecutor(1) as elsewhere:
            elsewhere.submit(action).result()
        return step(*arguments)

    monkeypatch.setattr(owner, name, interleaved)


def indexes_of(site):
    with site.context():
        return sorted((i["name"], i["unique"]) for i in inspect(db.engine).get_indexes("users"))


@pytest.mark.parametrize(("owner", "step"), [(Stage, "check"), (Plan, "apply")])
def test_others_can_write_until_the_last_step(site, run_import, monkeypatch, owner, step):
    indexes = indexes_of(site)
    before(monkeypatch, owner, step, lambda: site.create_account("alice"))

    run_import(as_csv(member("ann")))

    assert set(accounts_of(site)) == {"alice", "ann"}
    assert indexes_of(site) == indexes


def test_a_name_taken_during_the_import_undoes_all_of_it(site, run_import, monkeypatch):
    indexes = indexes_of(site)
    before(monkeypatch, Plan, "apply", lambda: site.create_account("bob"))

    result = run_import(as_csv(member("ann"), member("bob", "")), status=1)

    assert "Nothing was imported" in result.stderr
    assert list(accounts_of(site)) == ["bob"]
    assert "account.imported" not in site.audited()
    assert indexes_of(site) == indexes
    assert signs_in(site, "bob", PASSWORD)


@pytest.mark.slow
def test_a_stopped_import_leaves_nothing_and_can_be_repeated_beside_a_server(instance, tmp_path):
    path = tmp_path / "members.csv"
    path.write_text(as_csv(*(member(f"member{number}") for number in range(2500))))
    arguments = ["user", "import", str(path), "--format=discuz"]

    def is_imported(name):
        return instance.browser().sign_in(name, OLD_PASSWORD).status_int == 303

    with instance.start(workers=1):
        for number, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9)):
            stopped = subprocess.run(
                [sys.executable, "-c", STOPPED, str(number.value), *arguments],
                env=os.environ | instance.env,
                cwd=instance.cwd,
                capture_output=True,
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
            assert stopped.returncode == status, stopped.stderr
            assert not is_imported("member0")

        assert instance.run(*arguments).stdout.endswith("Imported: 2,500\n")
        assert is_imported("member0")
        assert is_imported("member2499")


@pytest.mark.slow
def test_a_terminal_shows_progress(instance, tmp_path):
    path = tmp_path / "members.csv"
    path.write_text(as_csv(member("ann")))
    ours, theirs = pty.openpty()
    command = [*PAIFANG, "user", "import", str(path), "--format=discuz", "--dry-run"]
    shown = b""

    with subprocess.Popen(command, env=os.environ | instance.env, cwd=instance.cwd, stderr=theirs):
        os.close(theirs)
        with os.fdopen(ours, "rb", 0) as terminal, suppress(OSError):
            while b"100%" not in shown and (more := terminal.read(1024)):
                shown += more

    assert b"Checking  [####################################]  100%" in shown
