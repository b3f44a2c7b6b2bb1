"""What an admin does with a provider."""

from tests.support.site import submit

PAGE = "/admin/providers/github"


def add(admin, stand_in, status=303, **changes):
    fields = {name: value for name, value in stand_in.settings(**changes).items() if value}
    form = admin.get(f"/admin/providers/new/{fields.pop('kind')}").forms["provider"]
    return submit(form, status, **fields)


def edit(admin, status=303, page=PAGE, **changes):
    return submit(admin.get(f"{page}/edit").forms["provider"], status, **changes)


def turn_on(admin, page=PAGE):
    admin.get(page).forms["turn_on"].submit(status=303)


def begin_test(admin, page=PAGE):
    """Returns where the button leads."""
    return admin.get(page).forms["test"].submit(status=303).location


def report_on(page):
    return " ".join(page.html.find(id="report").get_text(" ").split())


def run_test(admin, stand_in, page=PAGE):
    url = begin_test(admin, page)
    return report_on(admin.visit(url if url.startswith("/") else stand_in.allow(url)))


def buttons(browser):
    links = browser.get("/login").html.select('a[href^="/login/with/"]')
    return [link["href"].rpartition("/")[2] for link in links]
