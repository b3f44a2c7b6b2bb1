from sqlalchemy import select

from models import User
from tests.support.site import submit


def newcomers(site):
    """The name, email and whether that is verified, of each account but the fixtures'."""
    users = site.rows(select(User).where(User.username.not_in(["root", "shop"])).order_by(User.id))
    return [(user.username, user.email, user.email_verified) for user in users]


def type_code(browser, code, page=None, **fields):
    form = (page or browser.visit("/signup/code")).forms["code"]
    return browser.follow_here(submit(form, code=code, **fields))


def send_again(browser, **fields):
    return browser.follow_here(submit(browser.get("/signup/code").forms["again"], **fields))


def confirm(site, status, waiting, code, **more):
    body = {"sign_up": waiting["sign_up"], "code": code, **more}
    return site.http.post_json("/api/v1/auth/register/confirm", body, status=status).json


def other_than(code):
    return f"{(int(code) + 1) % 10**8:08}"
