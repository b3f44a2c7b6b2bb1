"""Random tokens, their hashes, and keys derived from the instance secret."""

import base64
import hashlib
import hmac
import secrets
import zlib

from cryptography.fernet import Fernet, InvalidToken
from flask import current_app


def new_token(prefix: str) -> str:
    """256 random bits, behind a prefix that lets people and secret scanners tell the kind."""
    return f"{prefix}_{secrets.token_urlsafe(32)}"


def digest(token: str) -> str:
    """A fast hash, which is enough for a value that cannot be guessed."""
    return hashlib.sha256(_encode(token)).hexdigest()


def keyed_digest(purpose: str, text: str) -> str:
    """A hash that nobody can compute, or test guesses against, without the instance secret."""
    return hmac.new(derive_key(purpose), _encode(text), "sha256").hexdigest()


def equal(left: str, right: str) -> bool:
    return hmac.compare_digest(_encode(left), _encode(right))


def derive_key(purpose: str) -> bytes:
    return hmac.digest(current_app.config["SECRET_KEY"].encode(), purpose.encode(), "sha256")


def encrypt(text: str) -> str:
    return _fernet().encrypt(text.encode()).decode()


def decrypt(sealed: str) -> str:
    return _fernet().decrypt(sealed).decode()


def seal(purpose: str, data: bytes) -> str:
    """Compressed and encrypted, as text that needs no escaping in a URL."""
    return _fernet(purpose).encrypt(zlib.compress(data)).decode().rstrip("=")


def unseal(purpose: str, sealed: str, max_age: int | None = None) -> bytes | None:
    """None if it was changed, was sealed for another purpose, or is too old."""
    padded = _encode(sealed) + b"=" * (-len(sealed) % 4)
    try:
        return zlib.decompress(_fernet(purpose).decrypt(padded, max_age))
    except InvalidToken:
        return None


def _fernet(purpose: str = "encryption") -> Fernet:
    return Fernet(base64.urlsafe_b64encode(derive_key(purpose)))


def _encode(text: str) -> bytes:
    # JSON can carry lone surrogates, which must fail to match rather than raise.
    return text.encode(errors="surrogatepass")
