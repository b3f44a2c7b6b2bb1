"""The tokens that an app gets for itself, with no user.

Every install of a Mastodon app asks for one that never expires, and keeps it. None can be taken
back to make room, so past a number the installs share one, as they do on Mastodon itself.
"""

from collections.abc import Sequence
from typing import cast

from sqlalchemy import select

from core import crypto
from core.storage.database import db
from models import Client, Token
from services import tokens
from services.apps.app_details import ACCESS_TOKEN_LIFETIME
from services.limits import rations
from services.tokens import NewToken

MAX_UNSHARED = 100
# One for each set of scopes. Past these too, a token expires.
MAX_SHARED = 20


def issue(client: Client, token: NewToken) -> NewToken:
    """Store the token, or return the one that the caller gets in its place."""
    if token.lifetime is None:
        most, shared = rations.scaled_cap(MAX_UNSHARED), 0
        lasting = _newest_lasting(client, most + MAX_SHARED)
        for row in lasting:
            if row.hash == crypto.digest(value := _shared(client, row)):
                if _powers(row) == _powers(token):
                    return token._replace(value=value, created_at=row.created_at)
                shared += 1
        if shared >= MAX_SHARED:
            token = token._replace(lifetime=ACCESS_TOKEN_LIFETIME)
        elif len(lasting) >= most:
            token = token._replace(value=_shared(client, token))
    tokens.add_for_client(client, token)
    return token


def _newest_lasting(client: Client, count: int) -> Sequence[Token]:
    """Only the columns that tell them apart."""
    query = (
        select(Token.hash, Token.created_at, Token.scopes, Token.resources, Token.jkt)
        .where(Token.client_pk == client.id, Token.family_id.is_(None), Token.expires_at.is_(None))
        .where(Token.client_epoch == client.epoch, Token.revoked_at.is_(None))
        .order_by(Token.created_at.desc())
    )
    return cast(Sequence[Token], db.session.execute(query.limit(count)).all())


def _powers(token: Token | NewToken) -> tuple[object, ...]:
    return sorted(token.scopes), sorted(token.resources), token.jkt


def _shared(client: Client, token: Token | NewToken) -> str:
    """Derived, so that it can be handed out again though only its hash is kept."""
    facts = client.id, token.created_at.isoformat(), _powers(token)
    return "pfa_" + crypto.keyed_digest("shared app token", ascii(facts))
