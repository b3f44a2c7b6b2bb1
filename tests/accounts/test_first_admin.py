import pytest
from sqlalchemy import select

from models import User
from services.accounts import first_admin
from tests.support.site import PASSWORD, field_error, submit

FIELDS = {"username": "root", "email": "root@example.com", "password": PASSWORD}


@pytest.fixture
def link(site):
    with site.context():
        return f"/setup?token={first_admin.issue_token()}"


def test_the_link_creates_one_admin(site, link):
    first, second = site.browser(), site.browser()
    first_form, second_form = first.get(link).forms[0], second.get(link).forms[0]

    submit(first_form, 303, **FIELDS)
    submit(second_form, 404, **FIELDS | {"username": "eve", "email": "eve@example.com"})

    first.get("/admin/settings", status=200)
    assert site.rows(select(User.username)) == ["root"]
    with site.context():
        assert first_admin.issue_token() is None


def test_a_mistake_does_not_spend_the_link(site, link):
    page = submit(site.browser().get(link).forms[0], 400, **FIELDS | {"password": "short"})
    assert field_error(page, "password")

    submit(page.forms[0], 303, **FIELDS)


@pytest.mark.parametrize("query", ["", "?token=", "?token=guess", "?token=%E5%BC%A0"])
def test_a_wrong_link_is_refused(site, link, query):
    site.browser().post_form(f"/setup{query}", 404, **FIELDS)


def test_the_link_dies_when_an_admin_is_made_another_way(site, link, admin):
    site.browser().get(link, status=404)
