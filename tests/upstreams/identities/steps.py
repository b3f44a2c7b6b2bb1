"""What a person does with a provider."""

import time_machine
from sqlalchemy import select

from core import clock
from models import Identity, User
from tests.support.site import fill


def set_out(browser, page=None, provider="github"):
    """Press the provider's button. Returns where that leads."""
    page = page or browser.get("/login")
    link = page.html.select_one(f'a[href^="/login/with/{provider}"]')
    return browser.get(link["href"], status=302).location


def come_back(browser, stand_in, page=None, provider=None):
    """Go to the provider and say yes. Returns the page that this ends on."""
    return browser.visit(stand_in.allow(set_out(browser, page, provider or stand_in.kind)))


def choose(browser, page, choice, **fields):
    form = fill(page.forms[0], **fields)
    return browser.follow_here(form.submit("choice", value=choice, status="*"))


def newcomer(site, stand_in, name="octocat", provider=None):
    """A browser that is signed in to a new account, which has no password."""
    browser = site.browser()
    choose(browser, come_back(browser, stand_in, provider=provider), "create", new_username=name)
    assert name_of(browser) == name
    return browser


def bind(browser, stand_in):
    """On the account page."""
    form = browser.get("/account/security").forms[f"bind-{stand_in.kind}"]
    return browser.visit(stand_in.allow(form.submit(status=303).location))


def ask_to_unbind(browser, page="/account/security"):
    return browser.visit(browser.get(page).html.select_one('a[href$="/unbind"]')["href"])


def unbind(browser, page="/account/security"):
    return ask_to_unbind(browser, page).forms["confirm"].submit(status=303)


def name_of(browser):
    page = browser.get("/account")
    return page.html.select_one(".facts strong").text if page.status_int == 200 else None


def lets_in(site, stand_in):
    """The name of the account that the provider signs a new browser in to, if any."""
    come_back(browser := site.browser(), stand_in)
    return name_of(browser)


def holders(site):
    """The account of each identity."""
    return site.rows(select(User.username).join(Identity).order_by(Identity.id))


def as_config(*tables):
    return "".join(
        "[[upstreams]]\n" + "".join(f'{name} = "{value}"\n' for name, value in table.items())
        for table in tables
    )


def later(minutes=0, days=0):
    return time_machine.travel(clock.after(minutes * 60 + days * 24 * 3600))
