"""A BBS's home folder, for tests that change its members. `files/` holds what KBS itself made."""

import hashlib
import time
from pathlib import Path

from passlib.hash import des_crypt

from core.settings.kbs import LAYOUTS, MAGIC
from tests.support.site import PASSWORD

FILES = Path(__file__).with_name("files")
JOINED = 1_200_000_000
# Permission bits.
BASIC, POST, LOGINOK, SYSOP = 0x1, 0x8, 0x10, 0x4000
USUAL = 0x1F


class Bbs:
    kind = "kbs"

    def __init__(self, folder, layout="pybbs", slots=50):
        folder.mkdir(exist_ok=True)
        self.file, self.url, self.layout = folder / ".PASSWDS", f"file://{folder}", LAYOUTS[layout]
        self.settings = {"kind": self.kind, "url": self.url}
        self.size, self._last = self.layout.record_size, 0
        with self.file.open("wb") as file:
            file.truncate(slots * self.size)

    def add(self, name, password=PASSWORD, *, uid=None, des=False, magic=MAGIC, **fields):
        """`fields` are named as in `struct userec`. Returns the slot's number."""
        uid = uid or self._last + 1
        self._last = max(uid, self._last)
        self._write(uid, 0, name.encode().ljust(self.size, b"\0"))
        self._write(uid, 16 + self.layout.time_size, b"192.0.2.9")
        usual = {"firstlogin": JOINED + uid, "lastlogin": int(time.time()), "userlevel": USUAL}
        self.update(uid, **usual | fields)
        if des:
            self.update(uid, passwd=des_crypt.hash(password).encode())
        else:
            self.set_password(uid, password, magic)
        return uid

    def update(self, uid, **fields):
        for name, value in fields.items():
            data = value.to_bytes(4, "little") if isinstance(value, int) else value
            if name == "flags":
                self._write(uid, 14, data[:1])
            else:
                self._write(uid, getattr(self.layout, name), data)

    def set_password(self, uid, password, magic=MAGIC):
        with self.file.open("rb") as file:
            file.seek((uid - 1) * self.size)
            name = file.read(14).rstrip(b"\0")
        typed = password.encode() if isinstance(password, str) else password
        salted = magic.encode() + typed + magic.encode() + name
        self.update(uid, md5passwd=hashlib.md5(salted, usedforsecurity=False).digest())
        if self.layout.passwd:
            self.update(uid, passwd=b"\0")

    def ban(self, uid):
        self.update(uid, userlevel=USUAL & ~BASIC)

    def remove(self, uid):
        """As KBS expires an account."""
        self._write(uid, 0, bytes(13))
        self.update(uid, userlevel=0, username=b"\0")

    def _write(self, uid, offset, data):
        with self.file.open("r+b") as file:
            file.seek((uid - 1) * self.size + offset)
            file.write(data)
