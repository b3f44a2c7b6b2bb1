"""Nobody publishes an app under the site's name, or one that passes for it."""

import pytest
from sqlalchemy import select, update

from core import clock
from models import Client
from tests.support.site import CALLBACK, PASSWORD, bearer, field_error, submit, text_of
from tests.support.teams import Team, submit_new_organization

REFUSAL = "could be taken for this site"


def sign_up(site, name):
    form = site.browser().get("/signup").forms[0]
    return submit(form, username=name, email="new@example.com", password=PASSWORD)


def rename_site(admin, name):
    submit(admin.get("/admin/settings").forms["site"], 303, name=name)


@pytest.mark.parametrize(
    "name",
    [
        *("Paifang", "ＰＡＩＦＡＮＧ", "Pai-fang.", "Páifāng", "PaIfang", "Pa1fang"),
        # Cyrillic, Greek, small capitals, and one letter of Cherokee.
        *("Раіfаng", "ΡΑΙFΑΝG", "ᴘᴀɪꜰᴀɴɢ", "Ꮲaifang"),
    ],
)
def test_no_account_organization_or_display_name_passes_for_the_site(site, alice, name):
    profile = alice.get("/account").forms["profile"]

    assert REFUSAL in field_error(sign_up(site, name), "username")
    assert "this site" in field_error(submit_new_organization(alice, name), "name")
    assert REFUSAL in field_error(submit(profile, display_name=name), "display_name")


@pytest.mark.parametrize("name", ["Paifang\u3164", "P a i f a n g™", "Pai\u200bfang ✓"])
def test_an_organization_cannot_be_renamed_to_pass_for_it(alice, name):
    form = alice.get(f"{Team(alice).url}/rename").forms["organization"]

    assert "this site" in field_error(submit(form, name=name), "name")


@pytest.mark.parametrize("name", ["Paifang-fan", "Taifang", "Наталья", "牌坊"])
def test_other_names_are_free(site, name):
    assert sign_up(site, name).status_int == 303


def test_it_follows_the_sites_name_in_any_language(site, admin):
    rename_site(admin, "Форум 水木")

    assert REFUSAL in sign_up(site, "форум_水木")
    assert sign_up(site, "Paifang").status_int == 303
    submit(admin.get("/account").forms["profile"], 303, display_name="Форум 水木")


def test_an_account_that_has_the_name_publishes_only_under_another(site):
    namesake = site.person("paifang", "merchant")
    body = {"name": "Reader", "redirect_uris": [CALLBACK]}
    token = bearer(site.console_token("paifang"))

    assert REFUSAL in text_of(namesake.submit_new_app())
    refused = site.http.post_json("/api/v1/apps/register", body, headers=token, status=409)
    assert REFUSAL in refused
    assert site.rows(select(Client)) == []

    app = namesake.register(organization=Team(namesake).id)
    transfer = namesake.get(app.page("transfer")).forms["transfer"]
    personal = transfer["organization"].options[-1][0]
    assert REFUSAL in text_of(submit(transfer, organization=personal))


def test_a_site_that_takes_a_publishers_name_does_not_vouch_for_it(site, admin, alice, public_app):
    def shown():
        consent = alice.visit(public_app.authorize_url())
        listed = alice.get("/account/apps").html.select_one(".row-main .hint")
        return consent.html.select_one(".lead strong").text, listed.text.split("·")[0].strip()

    alice.authorize(public_app)
    assert shown() == ("shop", "shop")

    rename_site(admin, "Shop")
    assert shown() == ("a member of this site",) * 2

    site.execute(update(Client).values(verified_at=clock.now()))
    assert shown() == ("shop", "shop")
