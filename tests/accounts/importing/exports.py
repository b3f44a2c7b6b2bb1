import csv
import io

from sqlalchemy import select

from models import User
from tests.support.php import forum_hash

OLD_PASSWORD = "old & <gold>"
HEADER = ["username", "email", "password", "salt"]


def member(name, email=None, recipe="discuz", salt=None):
    email = f"{name}@example.com" if email is None else email
    return [name, email, *forum_hash(recipe, OLD_PASSWORD, salt=salt)]


def as_csv(*rows, header=HEADER, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows([header, *rows])
    return text.getvalue()


def accounts_of(site):
    return {user.username: user for user in site.rows(select(User))}


def signs_in(site, name, password=OLD_PASSWORD):
    return site.browser().sign_in(name, password).status_int == 303
