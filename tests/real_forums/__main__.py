"""Installs real forums with a few members, and serves them on loopback until Ctrl-C."""

import argparse
import signal
import tempfile
from contextlib import ExitStack, suppress
from pathlib import Path

from tests.real_forums.forums import FORUMS
from tests.real_forums.forums.forum import DATABASE_PASSWORD, DATABASE_USER
from tests.real_forums.forums.members import BANNED, CAREFUL, MEMBERS, PASSWORD
from tests.support.mariadb import running_mariadb


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.real_forums", description=__doc__)
    parser.add_argument("--port", type=int, required=True, help="the others take the next ones")
    for kind in FORUMS:
        parser.add_argument(f"--{kind}", type=Path, metavar="FOLDER")
    options = vars(parser.parse_args())
    try:
        sources = {
            kind: forum.find_source(options[kind])
            for kind, forum in FORUMS.items()
            if options[kind]
        }
    except ValueError as error:
        parser.error(str(error))
    if not sources:
        parser.error("name the folder of at least one forum")

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="forums-")))
        mariadb = stack.enter_context(running_mariadb())
        for port, (kind, source) in enumerate(sources.items(), options["port"]):
            forum = FORUMS[kind](source, scratch / kind, mariadb, port)
            stack.enter_context(forum.running())
            print(f"{kind}: {forum.url}, from {forum.folder}")
            print(f"  {mariadb.url(DATABASE_USER, DATABASE_PASSWORD, kind)}", flush=True)
        [[socket]] = mariadb.run("SELECT @@socket")
        print(f"As the database's administrator: mariadb --no-defaults --socket={socket}")
        names = ", ".join(member.name for member in MEMBERS)
        print(f"Ready. The password of {names} is {PASSWORD}")
        print(
            f"{BANNED.name} is banned. On Discuz!, {CAREFUL.name} answers {CAREFUL.answer}",
            flush=True,
        )
        signal.pause()


if __name__ == "__main__":
    main()
