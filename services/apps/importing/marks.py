"""What earlier imports brought over. It is remembered after the thing itself has gone."""

from sqlalchemy import select

from core import clock, crypto
from core.storage.database import db
from models import ImportMark
from services.apps.importing.files import Row
from services.apps.importing.members import Member

# By digest, the ID of the grant that a consent became, while that is stored.
Marks = dict[str, int | None]


def load() -> Marks:
    return dict(db.session.execute(select(ImportMark.digest, ImportMark.grant_id)).all())


def of_app(row: Row) -> str:
    # pybbs lets anyone take a deleted client's ID. An edit keeps the date.
    return _digest("app", row.text("id"), row.text("created"))


def of_consent(client_id: str, member: Member) -> str:
    return _digest("consent", client_id, member.uid, clock.unix(member.holder.first_login))


def of_token(row: Row) -> str:
    return _digest("token", row.text("id"))


def _digest(*parts: object) -> str:
    return crypto.keyed_digest("import mark", " ".join(map(str, parts)))
