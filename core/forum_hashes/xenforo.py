"""XenForo keeps a hash and its salt in a serialized PHP array. A bare hash is taken too."""

import re

from core.forum_hashes import formats
from core.forum_hashes.formats import Check, digest, sha1, sha256

_ARRAY = re.compile(rb"a:\d{1,2}:\{")
_ENTRY = re.compile(rb's:\d{1,2}:"(\w+)";(?:s:(\d{1,4}):"|[bi]:-?\d+;|N;)')

salted_sha = formats.any_of(
    digest(lambda password, salt: sha256(sha256(password) + salt), needs_salt=True),
    digest(lambda password, salt: sha1(sha1(password) + salt), needs_salt=True),
)
# The last two came with members from vBulletin, and from MyBB or IP.Board.
_own = formats.any_of(
    formats.password_hash, formats.phpass, salted_sha, formats.md5_md5_salt, formats.mybb
)


def own(stored: bytes, salt: bytes) -> Check | None:
    return _own(*_unpack(stored, salt))


def from_phpbb(stored: bytes, salt: bytes) -> Check | None:
    stored, salt = _unpack(stored, salt)
    return formats.phpass(stored, salt) if stored.startswith(b"$H$") else None


def _unpack(data: bytes, salt: bytes) -> tuple[bytes, bytes]:
    opening = _ARRAY.match(data)
    if not opening:
        return data, salt
    values, position = {}, opening.end()
    while entry := _ENTRY.match(data, position):
        position = entry.end()
        if entry[2]:
            # By its length, because a salt may hold quotes.
            end = position + int(entry[2])
            if data[end : end + 2] != b'";':
                return b"", b""
            values[entry[1]], position = data[position:end], end + 2
    return values.get(b"hash", b""), values.get(b"salt", b"")
