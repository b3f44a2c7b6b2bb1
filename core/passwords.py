"""Password hashing with Argon2id, and the forum hashes that imported accounts start with."""

import json
import unicodedata

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from core import forum_hashes, hashing_thread

_hasher = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
_FORUM = "$forum$"


def hash_password(password: str) -> str:
    return hashing_thread.run(lambda: _hasher.hash(_encode(password)))


def pack_forum_hash(scheme: str, stored: str, salt: str, charset: str) -> str:
    """A forum's hash, in a form that `verify_password` takes."""
    return _FORUM + json.dumps([scheme, stored, salt, charset], separators=(",", ":"))


def verify_password(stored: str | None, password: str) -> bool:
    """Check a password. With no stored hash it takes just as long, so timing tells nothing."""
    if stored is None:
        hash_password(password)
        return False
    if stored.startswith(_FORUM):
        # An MD5 alone would be so quick as to show that the account exists.
        hash_password(password)
        scheme, old, salt, charset = json.loads(stored.removeprefix(_FORUM))
        return forum_hashes.verify(scheme, old, salt, password, charset)
    try:
        return hashing_thread.run(lambda: _hasher.verify(stored, _encode(password)))
    except (VerificationError, InvalidHashError):
        return False


def needs_rehash(stored: str) -> bool:
    return stored.startswith(_FORUM) or _hasher.check_needs_rehash(stored)


def _encode(password: str) -> bytes:
    # Keyboards differ in how they compose the same character.
    return unicodedata.normalize("NFKC", password).encode(errors="surrogatepass")
