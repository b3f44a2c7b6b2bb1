"""The tokens that an app gets for itself, with no user.

Every install of a Mastodon app asks for one that never expires, and keeps it. None can be taken
back to make room, so past a number the installs share one, as they do on Mastodon itself.
"""

from sqlalchemy import select

from core import crypto
from core.database import db
from models import Client, Token
from services import rations, tokens
from services.app_details import ACCESS_TOKEN_LIFETIME
from services.tokens import NewToken

MAX_UNSHARED = 100
# One for each set of scopes. Past these too, a token expires.
MAX_SHARED = 20


def issue(client: Client, token: NewToken) -> NewToken:
    """Store the token, or return the one that the caller gets in its place."""
    if token.lifetime is None:
        most = rations.scaled_cap(MAX_UNSHARED)
        lasting = _newest_lasting(client, most + MAX_SHARED)
        shared = [row for row in lasting if row.hash == crypto.digest(_shared(client, row))]
        for row in shared:
            if _powers(row) == _powers(token):
                return token._replace(value=_shared(client, row), created_at=row.created_at)
        if len(shared) >= MAX_SHARED:
            token = token._replace(lifetime=ACCESS_TOKEN_LIFETIME)
        elif len(lasting) >= most:
            token = token._replace(value=_shared(client, token))
    tokens.add_for_client(client, token)
    return token


def _newest_lasting(client: Client, count: int) -> list[Token]:
    query = (
        select(Token)
        .where(Token.client_pk == client.id, Token.family_id.is_(None), Token.expires_at.is_(None))
        .where(Token.client_epoch == client.epoch, Token.revoked_at.is_(None))
        .order_by(Token.created_at.desc())
    )
    return list(db.session.scalars(query.limit(count)))


def _powers(token: Token | NewToken) -> tuple[object, ...]:
    return sorted(token.scopes), sorted(token.resources), token.jkt


def _shared(client: Client, token: Token | NewToken) -> str:
    """Derived, so that it can be handed out again though only its hash is kept."""
    facts = client.id, token.created_at.isoformat(), _powers(token)
    return "pfa_" + crypto.keyed_digest("shared app token", ascii(facts))
