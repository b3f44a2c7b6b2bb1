"""Secrets of clients and registered APIs: how they are made, stored and guarded from guessing."""

from contextlib import suppress
from datetime import timedelta

from sqlalchemy import bindparam, update

from core import clock, crypto
from core.i18n import _
from core.runtime import caller_network
from core.storage.compiled_sql import Statement
from core.storage.records import Records
from models import Client
from services.errors import TooManyAttempts
from services.limits.throttle import Limit

MIN_LENGTH = 20
MAX_LENGTH = 256

FAILURES_BY_CLIENT_AND_ADDRESS = Limit("client-auth", 20, minutes=10)
FAILURES_BY_CLIENT = Limit("client-auth-client", 100, minutes=10)
FAILURES_BY_ADDRESS = Limit("client-auth-address", 100, minutes=10)
TRIES_AT_A_BUSY_CLIENT = 2
PROVEN_ADDRESS_SECONDS = 30 * 24 * 3600
# The time of last use is only this exact, which spares most requests a write.
USE_PRECISION = timedelta(minutes=1)

_CHOSEN = "keyed:"
_proven = Records(bool, prefix="proven", lifetime=PROVEN_ADDRESS_SECONDS)
_NOTE_USE = {
    column: Statement(
        update(Client).where(Client.id == bindparam("client")).values({column: bindparam("now")})
    )
    for column in ("secret_used_at", "old_secret_used_at")
}


def generate() -> tuple[str, str]:
    """A new secret and the hash to store."""
    secret = crypto.new_token("secret")
    return secret, crypto.digest(secret)


def hash_chosen(secret: str) -> str:
    # A person's choice may be guessable, so a stolen database must not be enough to test guesses.
    return _CHOSEN + crypto.keyed_digest("client secret", secret)


def chosen_problem(secret: str) -> str | None:
    if len(secret) < MIN_LENGTH:
        return _("Use at least %(limit)d characters.", limit=MIN_LENGTH)
    if len(secret) > MAX_LENGTH:
        return _("Use at most %(limit)d characters.", limit=MAX_LENGTH)
    if not (secret.isascii() and secret.isprintable()):
        return _("Use only ASCII letters, digits and punctuation.")
    return None


def matches(stored: str, spellings: list[str]) -> bool:
    """Whether a secret, given in each way that it may have been meant, has this hash."""
    hashed = hash_chosen if stored.startswith(_CHOSEN) else crypto.digest
    return any(crypto.equal(hashed(text), stored) for text in spellings)


def verify(client_id: str, stored: list[str], spellings: list[str]) -> str | None:
    """The stored hash that the secret has, if any. Failures are rate-limited."""
    matched = next((candidate for candidate in stored if matches(candidate, spellings)), None)
    # A generated secret cannot be guessed, so the right one passes whatever others have tried.
    if matched and not matched.startswith(_CHOSEN):
        return matched

    network = caller_network()
    pair, is_guessable = f"{client_id} {network}", any(item.startswith(_CHOSEN) for item in stored)
    # Past the limit a guess gets no answer, unless the client is known to work from that address.
    if is_guessable and not _proven.find(pair):
        tries = TRIES_AT_A_BUSY_CLIENT if FAILURES_BY_CLIENT.on(client_id).is_spent else None
        FAILURES_BY_CLIENT_AND_ADDRESS.on(client_id, network, allowance=tries).check()
    if matched:
        with suppress(TooManyAttempts):
            _proven.put(pair, True)
        return matched
    # A guess is always counted. But each made-up client ID would be one more counter.
    if not is_guessable:
        FAILURES_BY_ADDRESS.on(network).check()
    FAILURES_BY_CLIENT_AND_ADDRESS.on(client_id, network).spend()
    FAILURES_BY_ADDRESS.spend(network)
    FAILURES_BY_CLIENT.spend(client_id)
    return None


def note_use(client: Client, matched: str) -> None:
    column = "secret_used_at" if matched == client.secret_hash else "old_secret_used_at"
    last = getattr(client, column)
    if last is None or clock.now() - last > USE_PRECISION:
        _NOTE_USE[column].write(client=client.id, now=clock.now())
