"""Checking a password against the hash that a forum keeps for it.

A scheme is a list of rules. Each pairs a format of hash with the way that the forum spelled the
password before it hashed it.
"""

from core.forum_hashes import formats, phpbb, spellings, xenforo
from core.forum_hashes.formats import Format, digest, md5, sha1, sha256
from core.forum_hashes.spellings import Spelling, as_typed

Scheme = list[tuple[Format, Spelling]]

# phpBB's limit, in bytes. The cost of a phpass hash grows with the password.
MAX_PASSWORD_LENGTH = 4096


def _as_typed(*kinds: Format) -> Scheme:
    return [(kind, as_typed) for kind in kinds]


SCHEMES: dict[str, Scheme] = {
    "discuz": [
        (formats.md5_md5_salt, spellings.ucenter_in_any_charset),
        (formats.password_hash, spellings.ucenter),
    ],
    "phpbb": [
        (formats.password_hash, spellings.phpbb3),
        (formats.phpass, spellings.phpbb3),
        (formats.plain_md5, spellings.phpbb3),
        (phpbb.wrapped, spellings.phpbb3),
        (phpbb.converted, spellings.phpbb3),
        (phpbb.from_phpbb2, spellings.phpbb2),
    ],
    "flarum": _as_typed(formats.password_hash),
    "xenforo": [(xenforo.own, spellings.xenforo), (xenforo.from_phpbb, spellings.phpbb3)],
    "mybb": _as_typed(formats.mybb, formats.unsalted_md5, formats.password_hash),
    "hustoj": _as_typed(formats.hustoj, formats.plain_md5),
    # For any other forum.
    "bcrypt": _as_typed(formats.bcrypt),
    "argon2": _as_typed(formats.argon2),
    "password-hash": _as_typed(formats.password_hash),
    "phpass": _as_typed(formats.phpass),
    "md5": _as_typed(formats.plain_md5),
    "sha1": _as_typed(digest(lambda password, _: sha1(password))),
    "sha256": _as_typed(digest(lambda password, _: sha256(password))),
    "md5-md5-salt": _as_typed(formats.md5_md5_salt),
    "md5-password-salt": _as_typed(digest(lambda password, salt: md5(password + salt))),
    "md5-salt-password": _as_typed(digest(lambda password, salt: md5(salt + password))),
    "sha1-password-salt": _as_typed(digest(lambda password, salt: sha1(password + salt))),
    "sha1-salt-password": _as_typed(digest(lambda password, salt: sha1(salt + password))),
    "sha256-password-salt": _as_typed(digest(lambda password, salt: sha256(password + salt))),
    "sha256-salt-password": _as_typed(digest(lambda password, salt: sha256(salt + password))),
}


def recognises(scheme: str, stored: str, salt: str) -> bool:
    """Whether this is a hash of the scheme, at a cost that we are willing to pay."""
    raw = _to_bytes(stored), _to_bytes(salt)
    return any(kind(*raw) for kind, _ in SCHEMES[scheme])


def verify(scheme: str, stored: str, salt: str, password: str, charset: str = "utf-8") -> bool:
    """Check a password, as it was typed. `charset` is that of the forum's pages.

    A request calls `passwords.verify_forum_password`, which makes this wait its turn.
    """
    if len(_to_bytes(password)) > MAX_PASSWORD_LENGTH:
        return False
    return any(
        check(spelled)
        for kind, spelling in SCHEMES[scheme]
        if (check := kind(_to_bytes(stored), _to_bytes(salt)))
        # Forums store a hash of nothing for some accounts that have no password.
        for spelled in dict.fromkeys(spelling(password, charset))
        if spelled
    )


def _to_bytes(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
