"""`python -m bench.fill USERS FOLDER` makes a Paifang instance that holds the population."""

import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path

from flask import Flask
from flask.sessions import SecureCookieSessionInterface
from sqlalchemy import insert, update

from app import create_app
from bench import population
from bench.population import APPS, SCOPES, SERVICE, Approval, approvals, derive
from core import clock, crypto, passwords
from core.settings import load_settings
from core.storage.database import db
from models import (
    AccountType,
    AuditEvent,
    Base,
    Client,
    DailyUse,
    Family,
    Grant,
    Membership,
    Organization,
    Role,
    SignIn,
    Token,
    TokenKind,
    User,
)
from services.apps.app_details import AppDetails

BATCH = 10_000
# The admin's organization owns the apps that the load uses.
ADMIN = 0
# So that the lists of organizations and apps grow with the site.
USERS_A_DEVELOPER = 100
CLIENT_PKS = {app: number for number, app in enumerate([*APPS, SERVICE], 1)}

Row = dict[str, object]


def main(users: int, folder: Path) -> None:
    app = create_app(load_settings(instance=folder), announce=False)
    with app.app_context():
        # Tokens arrive in no order, so their index has to fit in memory.
        db.session.connection().exec_driver_sql("PRAGMA cache_size = -1000000")
        _add_users(users)
        _add_apps(users)
        _add_approvals(users)
        db.session.commit()
        db.session.remove()
        db.engine.dispose()
    (folder / "cookies.txt").write_text("\n".join(_cookies(app, users)))


def _add_users(users: int) -> None:
    _insert(User, map(_user, range(users)))
    _insert(SignIn, map(_sign_in, range(users)))
    password_hash = passwords.hash_password(population.secret_of("admin"))
    admin = update(User).where(User.id == ADMIN + 1)
    db.session.execute(admin.values(account_type=AccountType.ADMIN, password_hash=password_hash))


def _user(user: int) -> Row:
    return {
        "id": user + 1,
        "account_type": AccountType.USER,
        **dict.fromkeys(("username", "username_key"), population.username(user)),
        **dict.fromkeys(("email", "email_key"), population.email(user)),
        "email_verified": True,
    }


def _sign_in(user: int) -> Row:
    return {
        "user_id": user + 1,
        "token_hash": crypto.digest(derive("pfs", user)),
        "amr": ["pwd"],
        "address": "127.0.0.1",
        "user_agent": "",
        "expires_at": clock.after(population.LONG_SECONDS),
    }


def _add_apps(users: int) -> None:
    owners = dict(enumerate(range(ADMIN, users, USERS_A_DEVELOPER), 1))
    _insert(Organization, ({"id": n, "name": f"team{n}", "name_key": f"team{n}"} for n in owners))
    _insert(
        Membership,
        ({"organization_id": n, "user_id": owners[n] + 1, "role": Role.OWNER} for n in owners),
    )
    for app in APPS:
        _add_app(app, 1, SCOPES, ["authorization_code", "refresh_token"])
    _add_app(SERVICE, 1, [population.SERVICE_SCOPE], ["client_credentials"])
    for number in owners:
        _add_app(f"idle-app-{number}", number, SCOPES, ["authorization_code"])


def _add_app(name: str, organization_id: int, scopes: list[str], grant_types: list[str]) -> None:
    client = Client(
        id=CLIENT_PKS.get(name),
        client_id=name,
        secret_hash=crypto.digest(population.secret_of(name)),
        organization_id=organization_id,
    )
    AppDetails(
        name=name,
        confidential=True,
        require_pkce=True,
        redirect_uris=[population.CALLBACK],
        scopes=scopes,
        grant_types=grant_types,
        access_token_lifetime=population.ACCESS_SECONDS,
        refresh_token_lifetime=population.LONG_SECONDS,
    ).apply_to(client)
    db.session.add(client)
    db.session.flush()


def _add_approvals(users: int) -> None:
    now, end = clock.now(), clock.after(population.LONG_SECONDS)

    def parties(item: Approval) -> Row:
        return {"user_id": item.user + 1, "client_pk": CLIENT_PKS[item.app]}

    def grant(item: Approval) -> Row:
        allowed = {"scopes": SCOPES, "resources": {"": SCOPES}}
        return {"id": item.number + 1, "client_epoch": 0, **parties(item), **allowed}

    def family(item: Approval) -> Row:
        return {
            **dict.fromkeys(("id", "grant_id"), item.number + 1),
            "code_hash": crypto.digest(derive("pfc", item.number)),
            "auth_time": now,
            "amr": ["pwd"],
            "sid": f"{item.user:036}",
        }

    def token(item: Approval, kind: TokenKind) -> Row:
        value = item.access_token if kind is TokenKind.ACCESS else item.refresh_token
        return {
            "hash": crypto.digest(value),
            "kind": kind,
            "client_pk": CLIENT_PKS[item.app],
            "client_epoch": 0,
            "family_id": item.number + 1,
            "scopes": SCOPES,
            "resources": [],
            "created_at": now,
            "expires_at": end,
        }

    def event(item: Approval) -> Row:
        given = {"action": "grant.given", "address": "127.0.0.1", "details": {"scopes": SCOPES}}
        return {"actor_id": item.user + 1, **parties(item), **given}

    kinds = (TokenKind.ACCESS, TokenKind.REFRESH)
    today = {"day": now.date(), "authorizations": 1}
    _insert(Grant, map(grant, approvals(users)))
    _insert(Family, map(family, approvals(users)))
    _insert(Token, (token(item, kind) for item in approvals(users) for kind in kinds))
    _insert(AuditEvent, map(event, approvals(users)))
    _insert(DailyUse, ({**parties(item), **today} for item in approvals(users)))


def _insert(model: type[Base], rows: Iterable[Row]) -> None:
    """A column that the rows leave out gets its default."""
    remaining = iter(rows)
    while batch := list(islice(remaining, BATCH)):
        db.session.execute(insert(Base.metadata.tables[model.__tablename__]), batch)


def _cookies(app: Flask, users: int) -> Iterable[str]:
    """What each user's browser holds after signing in."""
    signer = SecureCookieSessionInterface().get_signing_serializer(app)
    assert signer is not None
    for user in range(users):
        session = signer.dumps(
            {"_user_id": derive("pfs", user), "_fresh": True, "_permanent": True}
        )
        yield f"paifang_session={session}; paifang_browser={derive('pfb', user)}"


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(sys.argv[2]))
