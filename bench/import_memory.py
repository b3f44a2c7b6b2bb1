"""Peak memory of `paifang user import`, and how long it writes, for files of several sizes.

    python bench/import_memory.py 100000 1000000

Each size is imported into a new SQLite instance, by a process of its own. With --postgres, each
gets a new database on that server instead.
"""

import argparse
import hashlib
import os
import re
import secrets
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]


def write_export(path: Path, rows: int) -> None:
    """Discuz! members in no order. One in 50 repeats an email, which makes a line of report."""
    with path.open("w", encoding="utf-8") as file:
        file.write("username,email,password,salt,groupid\n")
        for number in range(rows):
            noise = hashlib.sha256(str(number).encode()).hexdigest()
            name = f"{'会员' if number % 3 else 'user'}{noise[:6]}{number}"
            mailbox = noise[6:20] if number % 50 else "shared"
            file.write(f"{name},{mailbox}@example.com,{noise[20:52]},{noise[52:58]},10\n")


@contextmanager
def database(server: str | None) -> Iterator[dict[str, str]]:
    if not server:
        yield {}
        return
    import psycopg
    from sqlalchemy import make_url

    name = f"paifang_bench_{secrets.token_hex(6)}"
    url = make_url(server).set(database=name).render_as_string(hide_password=False)
    with psycopg.connect(server, autocommit=True) as connection:
        connection.execute(f"CREATE DATABASE {name}")
        try:
            yield {"PAIFANG_DATABASE_URL": url}
        finally:
            connection.execute(f"DROP DATABASE {name} WITH (FORCE)")


def measure(rows: int, server: str | None) -> str:
    with tempfile.TemporaryDirectory() as scratch, database(server) as settings:
        export, log = Path(scratch, "members.csv"), Path(scratch, "log")
        write_export(export, rows)
        env = {name: value for name, value in os.environ.items() if "PAIFANG_" not in name}
        env |= {"PAIFANG_INSTANCE": f"{scratch}/instance", **settings}
        command = [
            sys.executable,
            "-m",
            "paifang",
            "user",
            "import",
            str(export),
            "--format=discuz",
        ]
        started = time.monotonic()
        with log.open("w") as output:
            process = subprocess.Popen(command, cwd=ROOT, env=env, stdout=output, stderr=output)
            _, status, usage = os.wait4(process.pid, 0)
        seconds, said = time.monotonic() - started, log.read_text()
    process.returncode = os.waitstatus_to_exitcode(status)
    written = re.search(r"Written in (\S+ s)", said)
    if process.returncode or not written or f"Imported: {rows:,}\n" not in said:
        sys.exit(f"The import failed:\n{said[-2000:]}")
    # Linux counts in KiB, and macOS in bytes.
    peak = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return f"| {rows:,} | {peak:.0f} MiB | {seconds:.0f} s | {written[1]} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", type=int, nargs="*", default=[100_000, 1_000_000])
    parser.add_argument("--postgres", metavar="URL")
    arguments = parser.parse_args()
    print("| Rows | Peak RSS | Whole run | Writing |\n|---|---|---|---|")
    for size in arguments.rows:
        print(measure(size, arguments.postgres), flush=True)
