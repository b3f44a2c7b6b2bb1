"""Stored tokens. Only their hashes are kept. What is read here is a snapshot."""

import re
import secrets
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import NamedTuple

from sqlalchemy import ColumnElement, bindparam, delete, func, insert, select, update

from core import clock, crypto
from core.storage import compiled_sql
from core.storage.compiled_sql import Statement
from core.storage.database import db
from models import Client, Family, Grant, SignIn, Token, TokenKind
from models.snapshots import Lookup, stored
from services import audit
from services.limits import rations
from services.tokens import usage

# `Grant.last_used_at` is only this exact, which spares most requests a write.
USE_PRECISION = timedelta(minutes=5)
# How many rotations a refresh within the grace period may be behind.
MAX_CATCH_UP = 20
# Past these, the approvals that have been idle longest go, with their tokens.
MAX_FAMILIES_OF_GRANT = 200
MAX_FAMILIES_OF_ACCOUNT = 2000
MAX_DROPPED = 500
# A successor names its family, and so is known for a spent one long after its row has gone.
SUCCESSOR = re.compile(r"pfr_([0-9a-f]{12})([0-9a-f]{24})[0-9a-f]{40}")
SPENT_SUCCESSOR_LIFE = timedelta(hours=1)

_BY_HASH = Lookup(
    Token, Token.hash == bindparam("hash"), Token.client, Token.family, Family.grant, Grant.user
)
_ADD = Statement(insert(Token))
_ADD_FAMILY = compiled_sql.InsertIfNew(Family)
_SPEND = Statement(
    update(Token)
    .where(Token.hash == bindparam("spent"), Token.spent_at.is_(None))
    .values(spent_at=bindparam("now"), expires_at=bindparam("until"))
)
_MARK_USED = Statement(update(Client).where(Client.id == bindparam("client")).values(was_used=True))


@dataclass(frozen=True)
class Approval:
    """The sign-in that approved."""

    auth_time: datetime
    amr: list[str]
    sid: str


class NewToken(NamedTuple):
    value: str
    kind: TokenKind
    scopes: list[str]
    resources: list[str]
    created_at: datetime
    lifetime: int | None
    jkt: str | None


class RefreshTokenReused(Exception):
    pass


def find(value: str) -> Token | None:
    """The token with its client, family, grant and user, in one query. It may be dead."""
    token = _BY_HASH.first(hash=crypto.digest(value))
    if token is None or (token.spent_at and token.is_expired):
        return _spent_long_ago(value) or token
    return token


def new_refresh_token(
    value: str, client: Client, scopes: list[str], resources: list[str], jkt: str | None
) -> NewToken:
    lifetime = client.refresh_token_lifetime
    return NewToken(value, TokenKind.REFRESH, scopes, resources, clock.now(), lifetime, jkt)


def add_for_client(client: Client, token: NewToken) -> None:
    rations.charge_for_tokens(1, token.lifetime)
    if not client.was_used:
        _MARK_USED.write(client=client.id)
    _add(client, None, token)


def start_family(
    client: Client,
    grant_id: int,
    approval: Approval,
    issued: list[NewToken],
    *,
    code: str | None = None,
    code_challenge: str | None = None,
    needs_secret: bool = False,
) -> bool:
    """Store an approval's first tokens. Of simultaneous callers with one code, exactly one can."""
    rations.charge_for_tokens(1 + len(issued), issued[0].lifetime, grant_id)
    _make_room(grant_id)
    with compiled_sql.transaction():
        family_id = _ADD_FAMILY.add(
            grant_id=grant_id,
            code_hash=code and crypto.digest(code),
            code_challenge=code_challenge,
            needs_secret=needs_secret,
            salt=secrets.token_hex(16),
            **vars(approval),
        )
        if family_id:
            _add(client, family_id, *issued)
    return bool(family_id)


def rotate(value: str, token: Token, family: Family, access: NewToken, jkt: str | None) -> str:
    """Spend a refresh token, store the new access token, and return the successor.

    The successor is derived from the token, so refreshes within the client's grace period all get
    the same one, and the family never forks.
    """
    rations.charge_for_tokens(2, access.lifetime, family.grant_id)
    client, successor, now = token.client, _successor(value, family), clock.now()
    until = now + SPENT_SUCCESSOR_LIFE if SUCCESSOR.fullmatch(value) else token.expires_at
    with compiled_sql.transaction():
        if _SPEND.write(spent=token.hash, now=now, until=until):
            new = new_refresh_token(successor, client, token.scopes, token.resources, jkt)
            _add(client, family.id, access, new)
            return successor

    refuse_reuse(find(value) or token, family)
    for _ in range(MAX_CATCH_UP):
        if (newer := find(successor)) and newer.spent_at is None:
            if newer.jkt != jkt:
                break  # The reply would claim a DPoP binding that the successor lacks.
            _add(client, family.id, access)
            return successor
        successor = _successor(successor, family)
    raise RefreshTokenReused


def refuse_reuse(token: Token, family: Family) -> None:
    """Raise if the refresh token was spent, and the client's grace period is over."""
    if token.spent_at is None:
        return
    grace = timedelta(seconds=token.client.refresh_grace)
    if grace and clock.now() - token.spent_at <= grace:
        return
    # RFC 9700 §4.14.2: with no secret to tell thief from owner, both must start again.
    if not token.client.confidential:
        stored(family).revoked_at = clock.now()
    audit.record("token.refresh_reused", user=token.user, client=token.client)
    db.session.commit()
    raise RefreshTokenReused


def note_use(family: Family | None) -> None:
    """Keep the grant's last use, and the app's count of active users, current."""
    if family is None:
        return
    now, last = clock.now(), family.grant.last_used_at
    if now - last > USE_PRECISION or now.date() != last.date():
        usage.note(family.grant)


def revoke(token: Token) -> None:
    """Revoke a token; for a refresh token, its whole family."""
    if token.kind is TokenKind.REFRESH and token.family:
        stored(token.family).revoked_at = clock.now()
    else:
        stored(token).revoked_at = clock.now()
    db.session.commit()


def find_family_of_code(code: str) -> Family | None:
    return db.session.scalar(select(Family).where(Family.code_hash == crypto.digest(code)))


def revoke_replayed(family: Family) -> None:
    if family.revoked_at is None:
        family.revoked_at = clock.now()
        audit.record("token.code_replayed", user=family.grant.user, client=family.grant.client)
        db.session.commit()


def _add(client: Client, family_id: int | None, *issued: NewToken) -> None:
    for token in issued:
        lifetime = None if token.lifetime is None else timedelta(seconds=token.lifetime)
        _ADD.write(
            hash=crypto.digest(token.value),
            kind=token.kind,
            client_pk=client.id,
            client_epoch=client.epoch,
            family_id=family_id,
            scopes=token.scopes,
            resources=token.resources,
            jkt=token.jkt,
            created_at=token.created_at,
            expires_at=lifetime and token.created_at + lifetime,
        )


def _make_room(grant_id: int) -> None:
    """Counting takes longer the more there may be, so it is done that much more seldom."""
    most = rations.scaled_cap(MAX_FAMILIES_OF_GRANT)
    if secrets.randbelow(most) >= 10:
        return
    owner = select(Grant.user_id).where(Grant.id == grant_id)
    owned = select(Grant.id).where(Grant.user_id == db.session.scalar(owner))
    _keep_busiest(Family.grant_id == grant_id, most)
    _keep_busiest(Family.grant_id.in_(owned), rations.scaled_cap(MAX_FAMILIES_OF_ACCOUNT))
    db.session.commit()


def _keep_busiest(among: ColumnElement[bool], count: int) -> None:
    """Those with a live token come first: an app that signs in on each page leaves many others."""
    is_live = Token.revoked_at.is_(None) & (
        Token.expires_at.is_(None) | (Token.expires_at > clock.now())
    )
    ranked = (
        select(Family.id)
        .outerjoin(Token, (Token.family_id == Family.id) & is_live & Family.revoked_at.is_(None))
        .where(among)
        .group_by(Family.id)
        .order_by(func.max(Token.created_at).desc().nulls_last(), Family.id.desc())
    )
    idle = set(db.session.scalars(ranked.offset(count).limit(MAX_DROPPED)))
    # One stays for each open sign-in, by which its app is told of the logout.
    of_open = select(func.max(Family.id)).where(among, Family.sid.in_(select(SignIn.sid)))
    idle -= set(db.session.scalars(of_open.group_by(Family.grant_id, Family.sid)))
    if idle:
        db.session.execute(delete(Family).where(Family.id.in_(idle)))


def _successor(value: str, family: Family) -> str:
    secret = crypto.keyed_digest("refresh token", f"{family.salt} {value}")
    return f"pfr_{family.id:012x}{_family_tag(family)}{secret[:40]}"


def _family_tag(family: Family) -> str:
    """Known only to those who have held one of the family's refresh tokens."""
    return crypto.keyed_digest("refresh family", family.salt)[:24]


def _spent_long_ago(value: str) -> Token | None:
    """Stands in for a successor's row, for as long as its family can be refreshed."""
    named = SUCCESSOR.fullmatch(value)
    if named is None:
        return None
    unspent = select(Token).filter_by(kind=TokenKind.REFRESH, spent_at=None)
    latest = db.session.scalar(unspent.filter_by(family_id=int(named[1], 16)))
    if not (latest and latest.family and crypto.equal(named[2], _family_tag(latest.family))):
        return None
    columns = {column.key: getattr(latest, column.key) for column in Token.__table__.columns}
    columns |= {"hash": crypto.digest(value), "spent_at": datetime.fromtimestamp(0, UTC)}
    return Token(**columns, client=latest.client, family=latest.family)
