"""Which of pybbs' refresh tokens go on working, and storing them as ours are."""

import re
import uuid
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import cast

from sqlalchemy import ColumnElement, func, insert, select

from core import clock, crypto
from core.storage.database import db
from models import AuditEvent, Client, Family, Grant, ImportMark, Token, TokenKind, User
from models.accounts import UNKNOWN_TIME
from models.snapshots import stored
from services import audit, tokens
from services.apps.importing import marks
from services.apps.importing.clients import App
from services.apps.importing.files import Row
from services.apps.importing.marks import Marks
from services.apps.importing.members import Makers, Member, Skipped
from services.limits import rations
from services.tokens import grants

# pybbs' tokens belong to an app as it was imported, so they die with any later revocation.
FIRST_EPOCH = 0
# pybbs makes 128. A short one could be guessed, and one with a prefix could pass for ours.
_VALUE = re.compile("[A-Za-z0-9]{32,512}")


@dataclass(frozen=True)
class OldToken:
    row: Row
    scopes: list[str]
    created_at: datetime


@dataclass
class Consent:
    """What one member has allowed one app."""

    app: App
    member: Member
    mark: str
    # If an earlier import made its grant.
    grant_id: int | None = None
    # When the app last lost this member's consent here.
    revoked_at: datetime | None = None
    tokens: list[OldToken] = field(default_factory=list)


class Selection:
    """Sorts the rows of `refreshments`, and changes nothing."""

    def __init__(self, apps: Mapping[str, App], makers: Makers, imported: Marks) -> None:
        self._apps, self._makers, self._imported = apps, makers, imported
        self._consents: dict[str, Consent] = {}
        self.present = 0
        # By client ID and reason.
        self.skipped = Counter[tuple[str, str]]()

    @property
    def consents(self) -> list[Consent]:
        return [consent for consent in self._consents.values() if consent.tokens]

    def add(self, rows: Iterable[Row]) -> None:
        seen = set()
        # The newest first, since an account keeps only so many.
        for row in sorted(rows, key=lambda row: row.text("created"), reverse=True):
            try:
                if (mark := marks.of_token(row)) in seen:
                    raise Skipped("Another row has the same token.")
                seen.add(mark)
                if mark in self._imported:
                    self.present += 1
                else:
                    self._add(row)
            except Skipped as skipped:
                self.skipped[row.text("client_id"), str(skipped)] += 1

    def _add(self, row: Row) -> None:
        if (app := self._apps.get(row.text("client_id"))) is None:
            raise Skipped("The app is not imported.")
        if not _VALUE.fullmatch(row.text("id")):
            raise Skipped("It is not a token that pybbs makes.")
        scopes = _scopes(row, app)
        member, made_at = self._makers.of(row, "uid")
        if member.is_kept_out:
            raise Skipped("The member is banned or disabled.")
        created_at = min(made_at, clock.now())
        consent = self._consent(app, member)
        if consent.revoked_at and consent.revoked_at > created_at:
            raise Skipped("The member's consent has since ended here.")
        if len(consent.tokens) >= rations.scaled_cap(tokens.MAX_FAMILIES_OF_GRANT):
            raise Skipped("The member has too many newer ones for this app.")
        consent.tokens.append(OldToken(row, scopes, created_at))

    def _consent(self, app: App, member: Member) -> Consent:
        mark = marks.of_consent(app.client_id, member)
        if mark not in self._consents:
            consent = self._consents[mark] = Consent(app, member, mark, self._imported.get(mark))
            if mark in self._imported and not _stands(consent.grant_id):
                # For good: pybbs may have renewed the very token that was revoked here.
                consent.revoked_at = datetime.max.replace(tzinfo=UTC)
            elif member.account:
                consent.revoked_at = _last_revocation(member.account, app.client)
        return self._consents[mark]


def store(consent: Consent, client: Client) -> None:
    """The caller commits."""
    grant = _grant(consent, client)
    grants.widen(grant, sorted({name for old in consent.tokens for name in old.scopes}), [])
    client.was_used = True
    # Without the ORM, which takes several times as long.
    write = db.session.connection().execute
    # pybbs' sign-in is of no known age, and no browser here holds it.
    family = {"grant_id": grant.id, "auth_time": UNKNOWN_TIME, "amr": [], "sid": str(uuid.uuid4())}
    family["needs_secret"] = client.secret_hash is not None
    issued = [
        {
            "hash": crypto.digest(old.row.text("id")),
            "kind": TokenKind.REFRESH,
            "client_pk": client.id,
            "client_epoch": FIRST_EPOCH,
            "family_id": cast(Sequence[int], write(insert(Family), family).inserted_primary_key)[0],
            "scopes": old.scopes,
            "resources": [],
            "created_at": old.created_at,
            "expires_at": clock.after(client.refresh_token_lifetime),
        }
        for old in consent.tokens
    ]
    write(insert(Token), issued)
    write(insert(ImportMark), [{"digest": marks.of_token(old.row)} for old in consent.tokens])


def _scopes(row: Row, app: App) -> list[str]:
    """What the token would allow, if the app can take it."""
    here = app.new.details if app.new else app.client
    if here is None or (app.client and app.client.epoch != FIRST_EPOCH):
        raise Skipped("All of the app's tokens have since been revoked here.")
    # Nothing that is sent equals a NULL secret.
    if "refresh_token" not in app.row.items("grant_type") or app.row.cells["secret"] is None:
        raise Skipped("pybbs does not let the app refresh.")
    if "refresh_token" not in here.grant_types:
        raise Skipped("The app may no longer refresh here.")
    kept = [name for name in row.scopes if name in here.scopes and name != "profile"]
    if not kept:
        raise Skipped("It has none of the app's scopes.")
    return [*kept, "profile"]


def _stands(grant_id: int | None) -> bool:
    grant = grants.find_by_id(grant_id) if grant_id else None
    return grant is not None and grant.stands


def _last_revocation(user: User, client: Client | None) -> datetime | None:
    """From the audit log, since clean-up removes a revoked grant."""
    ended: ColumnElement[bool] = AuditEvent.action.in_(["account.banned", "account.disabled"])
    if client:
        ended |= (AuditEvent.action == "grant.revoked") & (AuditEvent.client_pk == client.id)
    last = select(func.max(AuditEvent.at)).where(AuditEvent.user_id == user.id, ended)
    return db.session.scalar(last)


def _grant(consent: Consent, client: Client) -> Grant:
    if consent.grant_id:
        return db.session.get_one(Grant, consent.grant_id)
    user = consent.member.ensure_account()
    grant = stored(grants.find(user, client))
    if grant is None:
        dates = [old.created_at for old in consent.tokens]
        grant = Grant(user=user, client=client, client_epoch=FIRST_EPOCH)
        grant.created_at, grant.last_used_at = min(dates), max(dates)
        db.session.add(grant)
        db.session.flush()
    db.session.add(ImportMark(digest=consent.mark, grant_id=grant.id))
    audit.record("grant.imported", user=user, client=client)
    return grant
