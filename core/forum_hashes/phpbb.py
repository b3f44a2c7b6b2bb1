"""The formats that only phpBB has."""

import re
from hmac import compare_digest

from core.forum_hashes import formats, xenforo
from core.forum_hashes.formats import Check, digest, md5, sha1

_CONVERTED = b"$CP$"
_WRAPPED = re.compile(rb"\$([HP])\\(2[ay])\$(.{9})\$(\d\d)\\(.{22})\$(.{31})")


def wrapped(stored: bytes, salt: bytes) -> Check | None:
    r"""`$H\2y$…`: a phpass hash that phpBB's cron job has hashed again with bcrypt."""
    found = _WRAPPED.fullmatch(stored)
    if not found:
        return None
    inner = b"$%s$%s" % found.group(1, 3)
    outer = formats.bcrypt(b"$%s$%s$%s%s" % found.group(2, 4, 5, 6), salt)
    if not outer or not formats.phpass(inner + b"." * 22, salt):
        return None
    return lambda password: outer(formats.run_phpass(password, inner))


def converted(stored: bytes, salt: bytes) -> Check | None:
    """`$CP$…`: a hash from another forum, which does not say which."""
    return _foreign(stored[4:], salt) if stored.startswith(_CONVERTED) else None


def from_phpbb2(stored: bytes, salt: bytes) -> Check | None:
    """phpBB 2's MD5, which may since have been put through phpass, and then bcrypt."""
    inner = stored.removeprefix(_CONVERTED)
    if check := formats.plain_md5(inner, salt):
        return check
    outer = wrapped(stored, salt) if inner == stored else formats.phpass(inner, salt)
    return (lambda password: outer(md5(password))) if outer else None


def _double_bcrypt(stored: bytes, salt: bytes) -> Check | None:
    if not formats.bcrypt(stored, salt):
        return None
    run = formats.run_bcrypt
    return lambda password: compare_digest(run(run(password, stored), stored), stored)


_foreign = formats.any_of(
    formats.plain_md5,
    formats.phpass,
    formats.md5_md5_salt,
    formats.mybb,
    xenforo.salted_sha,
    digest(lambda password, _: sha1(password)),
    # WoltLab 1 and 2.
    digest(lambda password, salt: sha1(salt + sha1(salt + sha1(password))), needs_salt=True),
    _double_bcrypt,
)
