"""What a person does with a provider."""

from tests.support.site import fill


def set_out(browser, page=None, provider="github"):
    """Press the provider's button. Returns where that leads."""
    page = page or browser.get("/login")
    link = page.html.select_one(f'a[href^="/login/with/{provider}"]')
    return browser.get(link["href"], status=302).location


def come_back(browser, stand_in, page=None, provider="github"):
    """Go to the provider and say yes. Returns the page that this ends on."""
    return browser.visit(stand_in.allow(set_out(browser, page, provider)))


def choose(browser, page, choice, **fields):
    form = fill(page.forms[0], **fields)
    return browser.follow_here(form.submit("choice", value=choice, status="*"))


def newcomer(site, stand_in, name="octocat", provider="github"):
    """A browser that is signed in to a new account, which has no password."""
    browser = site.browser()
    choose(browser, come_back(browser, stand_in, provider=provider), "create", new_username=name)
    assert name_of(browser) == name
    return browser


def bind(browser, stand_in, provider="github"):
    """On the account page."""
    form = browser.get(f"/account/providers/{provider}/bind").forms["bind"]
    return browser.visit(stand_in.allow(form.submit(status=303).location))


def name_of(browser):
    page = browser.get("/account")
    return page.html.select_one(".facts strong").text if page.status_int == 200 else None
