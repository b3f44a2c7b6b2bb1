"""WebAuthn challenges. They are signed, so that showing the sign-in page stores nothing."""

import secrets

from core import clock, crypto
from core.storage.records import Records

LIFETIME = 20 * 60

_claimed = Records(bool, prefix="challenge", lifetime=LIFETIME)


def issue(binding: str) -> bytes:
    """`binding` names the browser, and what the challenge is for."""
    return _signed(f"{clock.unix(clock.after(LIFETIME))}.{secrets.token_hex(16)}", binding).encode()


def claim(challenge: bytes, binding: str) -> bool:
    """Whether it is ours and in time. That is true only once."""
    text = challenge.decode(errors="replace")
    if not crypto.equal(text, _signed(text.rpartition(".")[0], binding)):
        return False
    if int(text.partition(".")[0]) <= clock.unix(clock.now()):
        return False
    return _claimed.put_if_new(text, True)


def _signed(body: str, binding: str) -> str:
    return f"{body}.{crypto.keyed_digest('passkey challenge', f'{body} {binding}')[:32]}"
