"""The steps of an admin who sets the rules for sign-up, and of a visitor who meets them."""

import re
from urllib.parse import urlsplit

from sqlalchemy import select

from models import Delivery
from services import outbox
from tests.support.site import PASSWORD, submit

CODE = re.compile(r"(?m)^([0-9]{8})\r?$")


def set_rules(admin, status=303, **rules):
    return submit(admin.get("/admin/sign-up").forms["rules"], status, **rules)


def invite(admin, **fields):
    """The path of a new invitation."""
    page = submit(admin.get("/admin/sign-up/invitations").forms["invitation"], 200, **fields)
    link = urlsplit(page.html.find(id="link").text)
    return f"{link.path}?{link.query}"


def apply(browser, name="carol", email=None, page=None, **fields):
    """Send the sign-up form. Returns the page that it leads to."""
    form = (page or browser.visit("/signup")).forms[0]
    typed = {"username": name, "email": email or f"{name}@example.com", "password": PASSWORD}
    return browser.follow_here(submit(form, **typed | fields))


def register(site, status, name="carol", **fields):
    body = {"username": name, "email": f"{name}@example.com", "password": PASSWORD, **fields}
    return site.http.post_json("/api/v1/auth/register", body, status=status).json


def mailed_code(inbox):
    [message] = inbox.take()
    return CODE.search(message.get_content())[1]


def queued_code(site):
    """The newest, for a test that has no inbox at hand."""
    newest = site.rows(select(Delivery).order_by(Delivery.id.desc()))[0]
    with site.context():
        return CODE.search(outbox.unseal(newest)["text"])[1]
