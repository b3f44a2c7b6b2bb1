"""Settings that an admin saved in the browser, encrypted under the instance secret."""

import json
from typing import Any

from pydantic import SecretStr
from sqlalchemy import bindparam, delete

from core import crypto
from core.storage.database import db, insert_if_new, lock_rows
from models import SiteSetting
from models.snapshots import Lookup

_BY_NAME = Lookup(SiteSetting, SiteSetting.name == bindparam("setting"))


def read(name: str) -> Any:
    row = _BY_NAME.first(setting=name)
    # Only the doctor runs with a wrong instance secret, and it says so itself.
    opened = row and crypto.unseal(name, row.value)
    return json.loads(opened) if opened else None


def lock(name: str) -> None:
    """Until the commit, so that what is read next is still so when it is written back."""
    insert_if_new(SiteSetting, name=name, value="")
    lock_rows(SiteSetting.name, SiteSetting.name == name)


def write(name: str, values: object) -> None:
    sealed = crypto.seal(name, as_json(values).encode())
    insert_if_new(SiteSetting, name=name, value=sealed)
    db.session.get_one(SiteSetting, name).value = sealed


def remove(name: str) -> None:
    db.session.execute(delete(SiteSetting).filter_by(name=name))


def as_json(values: object) -> str:
    """With its secrets in clear."""
    return json.dumps(values, default=SecretStr.get_secret_value)
