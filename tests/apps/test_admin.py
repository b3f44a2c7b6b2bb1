import pytest

from tests.support.pictures import picture
from tests.support.site import field_error, fill, submit, text_of
from tests.support.teams import names


def page_of(admin, app):
    return admin.get("/admin/apps", {"q": app.client_id}).click(href=r"/admin/apps/\d+$")


def decide(page, decision, **fields):
    return fill(page.forms["review"], **fields).submit("decision", value=decision, status="*")


def is_verified(person, app):
    return "Verified" in text_of(person.visit(app.authorize_url()))


def test_the_review_queue_grants_the_badge(admin, merchant, alice, public_app):
    assert names(admin.get("/admin/apps?show=review")) == []
    merchant.get(public_app.page()).forms["review"].submit(status=303)
    queue = admin.get("/admin").click("Apps waiting for review: 1")
    assert not is_verified(alice, public_app)

    decide(queue.click("Reader"), "verify")

    assert is_verified(alice, public_app)
    assert names(admin.get("/admin/apps?show=review")) == []


def test_a_refusal_needs_a_reason_which_the_owners_see(admin, merchant, alice, public_app):
    decide(page_of(admin, public_app), "verify")

    assert field_error(decide(page_of(admin, public_app), "decline"), "note")
    decide(page_of(admin, public_app), "decline", note="That is not your logo.")

    assert not is_verified(alice, public_app)
    assert "That is not your logo." in merchant.get(public_app.page())


@pytest.mark.parametrize(
    ("change", "keeps"),
    [
        ({"name": "Bank"}, False),
        ({"logo": "https://bank.example/logo.png"}, False),
        ({"redirect_uris": "https://app.example/callback\nhttps://other.example/"}, False),
        ({"description": "Reads."}, True),
    ],
)
def test_the_badge_is_lost_with_what_it_vouches_for(
    admin, merchant, alice, public_app, change, keeps
):
    decide(page_of(admin, public_app), "verify")

    merchant.edit(public_app, **change)

    assert is_verified(alice, public_app) is keeps


def test_the_badge_goes_only_to_what_the_admin_saw(admin, merchant, alice, public_app):
    seen = page_of(admin, public_app)
    submit(merchant.get(public_app.page("logo")).forms["logo"], 303, logo_file=picture())

    assert "The app changed" in decide(seen, "verify")
    assert not is_verified(alice, public_app)


def test_an_admin_disables_enables_and_deletes(site, admin, merchant, alice, public_app):
    token = alice.tokens_for(public_app)["access_token"]

    page_of(admin, public_app).click("Disable app").forms["confirm"].submit(status=303)
    assert names(admin.get("/admin/apps?show=disabled")) == ["Reader"]
    merchant.post_form(public_app.page("enable"), 403)

    page_of(admin, public_app).forms["enable"].submit(status=303)
    assert not public_app.works(token)
    token = alice.tokens_for(public_app)["access_token"]

    page_of(admin, public_app).click("Delete app").forms["confirm"].submit(status=303)
    assert not public_app.works(token)
    assert "No apps yet" in admin.get("/admin/apps")
