"""KBS's passwords: MD5 salted with the member's ID, and the older hashes of crypt(3)."""

import hashlib
import re
from hmac import compare_digest

from core.forum_hashes import MAX_PASSWORD_LENGTH
from core.forum_hashes.spellings import as_typed

# Where telnet cuts a password, and where the web does. pybbs takes it whole.
TELNET_BYTES, WEB_BYTES = 38, 39

# The second is what a site that calls the system's crypt() may hold.
_CRYPT = re.compile(r"[./0-9A-Za-z]{13}|\$1\$[./0-9A-Za-z]{0,8}\$[./0-9A-Za-z]{22}")
_ANY_DES_SALT = ".."


def is_crypt(stored: str) -> bool:
    return bool(_CRYPT.fullmatch(stored))


def verify(stored: str, userid: str, magic: str, password: str, charset: str) -> str | None:
    """None for a wrong password. Otherwise the MD5 hash that KBS has, or will convert this to."""
    if not 0 < len(password) <= MAX_PASSWORD_LENGTH or "\0" in password:
        return None
    [secret], name = as_typed(magic, charset), userid.encode()

    def md5(typed: bytes) -> str:
        return hashlib.md5(secret + typed + secret + name, usedforsecurity=False).hexdigest()

    spellings = (each for name in (charset, "gbk", "utf-8") for each in as_typed(password, name))
    for typed in dict.fromkeys(spellings):
        # For MD5 too, so that the time does not tell an old account from an unknown name.
        crypted = _crypt(typed[:TELNET_BYTES], stored if is_crypt(stored) else _ANY_DES_SALT)
        if compare_digest(crypted, stored):
            return md5(typed[:TELNET_BYTES])
        if any(compare_digest(md5(typed[:cut]), stored) for cut in (None, WEB_BYTES, TELNET_BYTES)):
            return stored
    return None


def _crypt(password: bytes, setting: str) -> str:
    from passlib.hash import des_crypt, md5_crypt  # type: ignore[import-untyped]

    if setting.startswith("$"):
        return str(md5_crypt.using(salt=setting.split("$")[2]).hash(password))
    return str(des_crypt.using(salt=setting[:2]).hash(password))
