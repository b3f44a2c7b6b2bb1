"""Reading `.PASSWDS` while the BBS, or its operator, may be writing it."""

import errno
import os
import stat
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from core.i18n import _
from core.settings.kbs import Layout
from services.sources.forums.connection import ForumError
from services.sources.forums.kbs.userec import Userec

# A file's times move in ticks, so a write in the tick of our look would go unnoticed.
SETTLE_SECONDS = 0.02
MAX_WAIT_SECONDS = 2
# Over a million slots.
MAX_BYTES = 400 * 1024 * 1024
SLOTS_AT_A_TIME = 1024


class Refused(ForumError):
    """Its sentences are the operator's, and quote no member."""

    needs_rest = False

    def __init__(self, what: str, fix: str) -> None:
        super().__init__(ValueError(what))
        self.args, self.what, self.fix = (what,), what, fix


class Version(NamedTuple):
    inode: int
    size: int
    modified_ns: int
    changed_ns: int


class Passwds:
    """One version of the file. It is not mapped, as cutting it short would then kill the worker."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.version = self._settled()
        self.size = self.version.size

    def userec(self, uid: int, layout: Layout) -> Userec:
        size = layout.record_size
        is_there = 0 < uid <= self.size // size
        return Userec(self._read((uid - 1) * size, size) if is_there else bytes(size), layout)

    def blocks(self, record_size: int) -> Iterator[bytes]:
        """All of it, in whole records."""
        step = record_size * SLOTS_AT_A_TIME
        return (self._read(start, step) for start in range(0, self.size, step))

    def _read(self, start: int, length: int) -> bytes:
        data = os.pread(self._descriptor, length, start)
        if self._version() != self.version:
            raise _being_written()
        return data

    def _version(self) -> Version:
        found = os.fstat(self._descriptor)
        return Version(found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns)

    def _settled(self) -> Version:
        deadline = time.monotonic() + MAX_WAIT_SECONDS
        while time.monotonic() < deadline:
            version = self._version()
            if abs(time.time() - version.changed_ns / 1e9) > SETTLE_SECONDS and not self._is_held():
                return version
            time.sleep(SETTLE_SECONDS / 2)
        raise _being_written()

    def _is_held(self) -> bool:
        """KBS locks it for a flush. A lock of our own could hold the BBS up, so we only look."""
        try:
            os.lockf(self._descriptor, os.F_TEST, 0)
        except OSError as error:
            return error.errno in (errno.EACCES, errno.EAGAIN)
        return False


@contextmanager
def opened(path: Path) -> Iterator[Passwds]:
    fix = _(
        "Check that forum.url names the BBS's home folder, and that the user who runs Paifang may"
        " read the file."
    )
    try:
        # Opening a pipe would otherwise wait for ever.
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        try:
            found = os.fstat(descriptor)
            if not stat.S_ISREG(found.st_mode) or found.st_size > MAX_BYTES:
                raise Refused(_("%(path)s is not a KBS's file of members.", path=path), fix)
            yield Passwds(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        what = _("Cannot read %(path)s: %(why)s.", path=path, why=error.strerror)
        raise Refused(what, fix) from None


def _being_written() -> Refused:
    return Refused(_(".PASSWDS is being written."), _("Try again in a moment."))
