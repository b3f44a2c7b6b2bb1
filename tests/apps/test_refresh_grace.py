"""Where an app's grace period is set. `test_refresh.py` has what it does."""

import pytest
import time_machine

from core import clock
from core.settings import StartupError
from services.apps import declared_clients
from tests.oauth.clients.test_registration import PUBLIC, app_of, manage, register
from tests.support.site import CALLBACK, App, bearer, field_error, submit


def reuse_works(person, app, after=0):
    token = person.tokens_for(app)["refresh_token"]
    app.refresh(token)
    with time_machine.travel(clock.after(after)):
        return app.refresh(token, status=[200, 400]).status_int == 200


def settings_form(person, app):
    return person.get(app.page("settings")).forms["app"]


def test_the_console_sets_it_and_revokes_nothing(merchant, alice, public_app):
    assert not reuse_works(alice, public_app)
    token = alice.tokens_for(public_app)["access_token"]

    merchant.edit(public_app, refresh_grace="30")

    assert public_app.works(token)
    assert reuse_works(alice, public_app, after=15)
    assert not reuse_works(alice, public_app, after=31)


@pytest.mark.parametrize("value", ["61", "-1", "soon"])
def test_a_bad_one_is_refused(merchant, public_app, value):
    page = submit(settings_form(merchant, public_app), refresh_grace=value)

    assert field_error(page, "refresh_grace")


def test_the_preset_for_browser_apps_has_ten_seconds(site, merchant, alice):
    form = merchant.get("/console/new-app").click("runs in a browser").forms["app"]
    page = submit(form, 200, name="Reader", redirect_uris=CALLBACK)
    app = App(site.http, page.html.find(id="client_id").text, None)

    assert settings_form(merchant, app)["refresh_grace"].value == "10"
    assert reuse_works(alice, app)


def test_a_change_that_does_not_name_it_keeps_it(site, merchant):
    app = merchant.register(refresh_grace="20")
    form = settings_form(merchant, app)
    sent = [field for field in form.submit_fields() if field[0] != "refresh_grace"]

    merchant.post(app.page("settings"), sent, status=303)
    headers = bearer(site.console_token("shop"))
    site.http.put_json(f"/api/v1/apps/{app.client_id}", {"name": "New"}, headers=headers)

    assert settings_form(merchant, app)["refresh_grace"].value == "20"


def test_a_self_registered_client_cannot_undo_an_admins_choice(site, admin):
    reply = register(site, **PUBLIC)
    app = app_of(site, reply)
    assert settings_form(admin, app)["refresh_grace"].value == "10"
    admin.edit(app, refresh_grace="0")

    manage(site, reply, "PUT", client_id=app.client_id, redirect_uris=[CALLBACK], **PUBLIC)

    assert not reuse_works(admin, app)


def test_the_config_file_sets_it(site, configure, alice):
    def declare(**values):
        configure(clients=[{"id": "spa", "name": "Reader", "redirect_uris": [CALLBACK], **values}])
        with site.context():
            declared_clients.apply()
        return App(site.http, "spa", None)

    assert reuse_works(alice, declare(refresh_grace=10))
    assert not reuse_works(alice, declare())
    with pytest.raises(StartupError, match="refresh_grace"):
        declare(refresh_grace=61)
