from datetime import timedelta
from io import BytesIO

import pytest
import time_machine
import webtest
from PIL import Image
from sqlalchemy import select, update

from core import clock
from models import Client, User
from models import Image as StoredImage
from services.site import images
from tests.support.pictures import picture
from tests.support.site import CALLBACK, bearer, field_error, query_of, submit, text_of


def save(owner, app, **fields):
    """Save the settings, going on past any warning."""
    page = submit(owner.get(app.page("settings")).forms["app"], **fields)
    return page.forms["app"].submit(status=303) if page.status_int == 200 else page


def upload(owner, app, file):
    return submit(owner.get(app.page("logo")).forms["logo"], logo_file=file)


def rotate(owner, app, overlap):
    page = submit(owner.get(app.page("credentials/rotate")).forms["rotate"], 200, overlap=overlap)
    return page.html.find(id="client_secret").text


def later(**delta):
    return time_machine.travel(clock.now() + timedelta(**delta))


def test_the_links_are_on_the_consent_page(alice, merchant, public_app):
    links = {"privacy_url": "https://app.example/p", "terms_url": "https://app.example/t"}
    save(merchant, public_app, **links)

    page = alice.visit(public_app.authorize_url())

    assert [link["href"] for link in page.html.select(".app-links a")] == list(links.values())


@pytest.mark.parametrize(
    ("field", "value"),
    [
        *[("privacy_url", "javascript:1"), ("terms_url", "terms"), ("allowed_groups", "g" * 65)],
        *[("access_minutes", value) for value in ("", "0", "-1", "1.5", "43201", "9" * 30)],
        *[("refresh_days", value) for value in ("", "366")],
    ],
)
def test_bad_settings_are_explained(merchant, public_app, field, value):
    page = save(merchant, public_app, name="Kept", **{field: value})

    assert page.status_int == 400
    assert field_error(page, field)
    assert page.forms["app"]["name"].value == "Kept"


def test_token_lifetimes(alice, merchant, public_app):
    save(merchant, public_app, access_minutes="5", refresh_days="2")

    tokens = alice.tokens_for(public_app)

    assert tokens["expires_in"] == 300
    with later(days=3):
        public_app.refresh(tokens["refresh_token"], status=400)


def test_a_limit_to_groups(site, alice, merchant, confidential_app):
    app, bob = confidential_app, site.person("bob")
    site.execute(update(User).where(User.username == "alice").values(groups=["Staff"]))
    bobs = bob.tokens_for(app)["access_token"]

    save(merchant, app, allowed_groups="staff\n版主")

    assert not app.works(bobs)
    assert "only for members of certain groups" in bob.visit(app.authorize_url()).text
    assert "error" in query_of(bob.authorize(app, prompt="none").location)
    as_bob = bearer(site.console_token("bob"))
    site.http.post_json("/oauth/authorize", app.authorize_parameters(), headers=as_bob, status=403)
    tokens = alice.tokens_for(app)
    save(merchant, app, allowed_groups="staff\n版主\nmore")
    assert app.works(tokens["access_token"])
    site.execute(update(User).values(groups=[]))
    assert not app.works(tokens["access_token"])
    app.refresh(tokens["refresh_token"], status=400)


def test_a_logo_is_drawn_again_and_replaces_the_last(site, alice, merchant, public_app):
    upload(merchant, public_app, picture("GIF"))
    photo = picture("JPEG", comment=b"<script>hidden</script>")
    assert upload(merchant, public_app, photo).status_int == 303

    source = alice.visit(public_app.authorize_url()).html.select_one("img.app-logo")["src"]
    served = site.http.get(source)

    assert served.content_type == "image/png"
    assert Image.open(BytesIO(served.body)).size == (256, 256)
    assert b"hidden" not in served.body
    assert len(site.rows(select(StoredImage.id))) == 1
    public = site.http.get(f"/oauth/apps/{public_app.client_id}/public").json
    assert public["logo_url"].endswith(source)
    submit(merchant.get(public_app.page("logo")).forms["logo"], 303, remove_logo=True)
    site.http.get(source, status=404)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: b'<svg xmlns="http://www.w3.org/2000/svg"/>', "not a PNG"),
        (lambda: picture().content[:200], "damaged"),
        (lambda: picture("BMP").content, "not a PNG"),
        (lambda: picture(size=(4097, 1)).content, "at most 4096 pixels"),
        (lambda: picture().content + bytes(2 * 1024 * 1024), "at most 2 MB"),
    ],
)
def test_a_bad_logo_is_refused_with_its_cause(merchant, public_app, make, cause):
    page = upload(merchant, public_app, webtest.Upload("logo.png", make(), "image/png"))

    assert cause in field_error(page, "logo_file")


def test_a_logo_that_takes_too_long_to_draw_is_refused(merchant, public_app, monkeypatch):
    monkeypatch.setattr(images, "SECONDS", 0)

    assert "at most 2 MB" in field_error(upload(merchant, public_app, picture()), "logo_file")


def test_an_old_secret_works_for_its_overlap(merchant, confidential_app):
    app, old = confidential_app, confidential_app.secret
    assert "Never used" in merchant.get(app.page("credentials")).text
    token = app.own_token().json["access_token"]

    app.secret = rotate(merchant, app, "1")

    shown = merchant.get(app.page("credentials"))
    assert "Current secret Never used." in " ".join(shown.html.get_text(" ").split())
    assert "Last used just now. It works until" in text_of(shown)
    assert app.secret not in shown.text
    assert app.introspect(token)["active"]
    app.own_token(client_secret=old, status=200)
    with later(minutes=61):
        app.own_token(client_secret=old, status=401)
        app.own_token(status=200)
    assert "This is the old secret" in merchant.get(app.page("log")).text


def test_an_old_secret_can_be_ended_at_once(merchant, confidential_app):
    app = confidential_app
    second, third = rotate(merchant, app, "168"), rotate(merchant, app, "168")
    app.own_token(status=401)
    app.own_token(client_secret=second, status=200)

    merchant.get(app.page("credentials")).click("End it now").forms["confirm"].submit(status=303)
    app.own_token(client_secret=second, status=401)

    rotate(merchant, app, "0")
    app.own_token(client_secret=third, status=401)


def test_an_owner_disables_and_enables(alice, merchant, public_app):
    token = alice.tokens_for(public_app)["access_token"]

    merchant.get(public_app.page("disable")).forms["confirm"].submit(status=303)
    assert alice.visit(public_app.authorize_url()).status_int == 400
    merchant.get(public_app.page("advanced")).forms["enable"].submit(status=303)

    assert not public_app.works(token)
    assert public_app.works(alice.tokens_for(public_app)["access_token"])


def test_an_owner_cannot_undo_an_admins_disabling(site, admin, merchant, public_app):
    [row_id] = site.rows(select(Client.id))
    headers = bearer(site.console_token("root"))
    site.http.post(f"/admin/oauth-apps/{row_id}/disable", headers=headers)

    merchant.post_form(public_app.page("disable"), 303)
    merchant.post_form(public_app.page("enable"), 403)


def test_a_review_is_asked_for_once(merchant, public_app):
    form, in_other_tab = (merchant.get(public_app.page()).forms["review"] for _ in range(2))

    assert "Waiting for review" in merchant.follow_here(form.submit()).text
    in_other_tab.submit(status=409)


@pytest.mark.parametrize(
    ("change", "keeps"),
    [
        ({"description": "New"}, True),
        ({"name": "Bank"}, False),
        ({"logo": "https://bank.example/logo.png"}, False),
        ({"redirect_uris": f"{CALLBACK}2\n{CALLBACK}"}, False),
        (None, False),
    ],
)
def test_the_badge_goes_with_what_it_vouched_for(site, alice, merchant, public_app, change, keeps):
    site.execute(update(Client).values(verified_at=clock.now()))

    save(merchant, public_app, **change) if change else upload(merchant, public_app, picture())

    assert ("Verified" in alice.visit(public_app.authorize_url()).text) is keeps


def test_the_chart_counts_authorizations_and_people_by_day(site, alice, merchant, public_app):
    assert "Nobody has signed in yet" in merchant.get(public_app.page()).text
    noon = (clock.now() + timedelta(days=1)).replace(hour=12)
    with time_machine.travel(noon) as traveller:
        alice.tokens_for(public_app)
        tokens = alice.tokens_for(public_app)
        site.person("bob").tokens_for(public_app)
        traveller.shift(timedelta(days=2))
        public_app.refresh(tokens["refresh_token"])
        page = merchant.get(public_app.page()).html

    days = [[int(cell.text) for cell in row.select("td")] for row in page.select(".chart tr")[1:]]
    assert days == [[0, 1], [0, 0], [3, 2]] + [[0, 0]] * 27
    assert [figure.text for figure in page.select(".stats dd")] == ["3", "2", "2"]
    assert len(page.select("rect.active-users")) == 2
