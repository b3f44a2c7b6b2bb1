"""An organization as the tests play it."""

from urllib.parse import urlsplit

from tests.support.site import query_of, submit

MARKUP = "<script>alert(1)</script>"


def submit_new_organization(person, name):
    form = person.get("/res/clients.html").click("New organization").forms["organization"]
    return submit(form, name=name)


def row_of(page, name):
    [row] = [row for row in page.html.select(".rows li") if row.strong.text == name]
    return row


def buttons(page, name):
    return {link.text: link["href"] for link in row_of(page, name).select(".actions a")}


def names(page):
    return [row.strong.text for row in page.html.select("ul.rows li")]


class Team:
    def __init__(self, owner, name="Acme Ltd"):
        self.owner = owner
        self.apps_url = submit_new_organization(owner, name).location
        self.id = query_of(self.apps_url)["organization"]
        self.url = f"/console/organizations/{self.id}"

    def submit_invitation(self, role="developer", note="", by=None):
        form = (by or self.owner).get(f"{self.url}/invitations").forms["invitation"]
        return submit(form, role=role, note=note)

    def invite(self, *args, **kwargs):
        link = urlsplit(self.submit_invitation(*args, **kwargs).html.find(id="link").text)
        return f"{link.path}?{link.query}"

    def add(self, person, role):
        person.get(self.invite(role)).forms["join"].submit(status=303)
        return person

    def members(self, by=None):
        page = (by or self.owner).get(f"{self.url}/members")
        return {name: row_of(page, name).select_one(".badge").text for name in names(page)}

    def member_url(self, name):
        page = self.owner.get(f"{self.url}/members")
        return buttons(page, name)["Change role"].removesuffix("/role")

    def set_role(self, name, role):
        return submit(self.owner.get(f"{self.member_url(name)}/role").forms["role"], role=role)
