"""The manual's own export command and queries, run by the real client."""

import re
import shlex
import subprocess

from tests.support.live import ROOT
from tests.support.mariadb import READER_PASSWORD

TEXT = (ROOT / "docs/accounts/import.md").read_text(encoding="utf-8")


def queries(kind):
    [section] = [part for part in TEXT.split("\n### ") if part.lower().startswith(kind)]
    return re.findall(r"```sql\n(.*?)```", section, re.DOTALL)


def export(board, query, *options):
    [command] = re.findall(r"^mysql (.*) forum < members.sql", TEXT, re.MULTILINE)
    login = ["-h127.0.0.1", f"-P{board.server.port}", "-ureader", f"-p{READER_PASSWORD}"]
    client = ["mariadb", "--no-defaults", *login, *shlex.split(command), *options, "bbs"]
    done = subprocess.run(client, input=query.encode(), capture_output=True)
    assert done.returncode == 0, done.stderr
    return done.stdout
