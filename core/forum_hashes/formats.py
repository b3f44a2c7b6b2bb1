"""Formats of hash. Each takes a hash and its salt, and gives a check, or None if it is not its own.

A hash that costs more than the limits here is nobody's, so it is never run.
"""

import base64
import hashlib
import re
from collections.abc import Callable
from hmac import compare_digest

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

Check = Callable[[bytes], bool]
Format = Callable[[bytes, bytes], Check | None]

# Each is about a second's work at most. PHP's defaults are cost 12, and 64 MiB four times over.
MAX_BCRYPT_COST = 14
MAX_PHPASS_COST = 18
MAX_ARGON2_KIB = 256 * 1024
MAX_ARGON2_KIB_PASSES = 1024 * 1024
MAX_ARGON2_PASSES = 32
MAX_ARGON2_LANES = 16

_CRYPT_DIGITS = b"./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"
_HEX = re.compile(rb"[0-9a-fA-F]+")
_BCRYPT = re.compile(rb"\$2[aby]\$(\d\d)\$[./A-Za-z0-9]{21}[.Oeu][./A-Za-z0-9]{31}")
_PHPASS = re.compile(rb"\$[HP]\$[./A-Za-z0-9]{31}")
_ARGON2 = re.compile(
    rb"\$argon2(?:id|i|d)\$(?:v=(?:16|19)\$)?m=(\d{1,9}),t=(\d{1,9}),p=(\d{1,9})"
    rb"\$[A-Za-z0-9+/]{11,128}\$[A-Za-z0-9+/]{22,172}"
)
_HUSTOJ = re.compile(rb"[A-Za-z0-9+/]{32}")


# In hex, like PHP's functions.
def md5(data: bytes) -> bytes:
    return hashlib.md5(data, usedforsecurity=False).hexdigest().encode()


def sha1(data: bytes) -> bytes:
    return hashlib.sha1(data, usedforsecurity=False).hexdigest().encode()


def sha256(data: bytes) -> bytes:
    return hashlib.sha256(data).hexdigest().encode()


def digest(recipe: Callable[[bytes, bytes], bytes], *, needs_salt: bool = False) -> Format:
    """The format of a hex digest, given how it is made of a password and a salt."""
    length = len(recipe(b"", b""))

    def read(stored: bytes, salt: bytes) -> Check | None:
        if len(stored) != length or not _HEX.fullmatch(stored) or (needs_salt and not salt):
            return None
        return lambda password: compare_digest(recipe(password, salt), stored.lower())

    return read


def any_of(*kinds: Format) -> Format:
    def read(stored: bytes, salt: bytes) -> Check | None:
        checks = [check for kind in kinds if (check := kind(stored, salt))]
        return (lambda password: any(check(password) for check in checks)) if checks else None

    return read


plain_md5 = digest(lambda password, _: md5(password))
md5_md5_salt = digest(lambda password, salt: md5(md5(password) + salt), needs_salt=True)
mybb = digest(lambda password, salt: md5(md5(salt) + md5(password)), needs_salt=True)


def unsalted_md5(stored: bytes, salt: bytes) -> Check | None:
    return None if salt else plain_md5(stored, salt)


def hustoj(stored: bytes, _salt: bytes) -> Check | None:
    """Base64 of a SHA-1 and its four bytes of salt.

    HUSTOJ also takes a password's MD5 in its place. We do not: leaked hashes would be passwords.
    """
    if not _HUSTOJ.fullmatch(stored) or _HEX.fullmatch(stored):
        return None
    raw = base64.b64decode(stored)
    expected, salt = raw[:20].hex().encode(), raw[20:]
    return lambda password: compare_digest(sha1(md5(password) + salt), expected)


def bcrypt(stored: bytes, _salt: bytes) -> Check | None:
    found = _BCRYPT.fullmatch(stored)
    if not found or not 4 <= int(found[1]) <= MAX_BCRYPT_COST:
        return None
    return lambda password: (
        not password.startswith(b"\0") and compare_digest(run_bcrypt(password, stored), stored)
    )


def run_bcrypt(password: bytes, setting: bytes) -> bytes:
    from bcrypt import hashpw

    # PHP reads up to the first NUL, and 72 bytes at most.
    return hashpw(password.partition(b"\0")[0][:72], setting[:29])


def argon2(stored: bytes, _salt: bytes) -> Check | None:
    found = _ARGON2.fullmatch(stored)
    if not found:
        return None
    memory, passes, lanes = map(int, found.groups())
    if not (
        0 < memory <= MAX_ARGON2_KIB
        and 0 < passes <= MAX_ARGON2_PASSES
        and 0 < lanes <= MAX_ARGON2_LANES
        and memory * passes <= MAX_ARGON2_KIB_PASSES
    ):
        return None

    def check(password: bytes) -> bool:
        try:
            return PasswordHasher().verify(stored, password)
        except (VerificationError, InvalidHashError):
            return False

    return check


# What PHP's `password_hash` makes.
password_hash = any_of(bcrypt, argon2)


def phpass(stored: bytes, _salt: bytes) -> Check | None:
    if not _PHPASS.fullmatch(stored) or not 7 <= _CRYPT_DIGITS.index(stored[3]) <= MAX_PHPASS_COST:
        return None
    return lambda password: compare_digest(run_phpass(password, stored), stored[12:])


def run_phpass(password: bytes, setting: bytes) -> bytes:
    """The 22 characters that end a phpass hash."""
    state = setting[4:12]
    for _ in range(1 + 2 ** _CRYPT_DIGITS.index(setting[3])):
        state = hashlib.md5(state + password, usedforsecurity=False).digest()
    number = int.from_bytes(state, "little")
    return bytes(_CRYPT_DIGITS[number >> shift & 63] for shift in range(0, 128, 6))
