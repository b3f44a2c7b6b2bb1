"""A real django-cas-server: `python -m tests.upstreams.providers.cas_site PORT FOLDER`.

It is under /v3, and again under /v2 without the paths that version 3 added. It logs each request.
"""

import sys
from pathlib import Path

from werkzeug.exceptions import NotFound
from werkzeug.middleware.dispatcher import DispatcherMiddleware
from werkzeug.serving import run_simple

USER, PASSWORD = "s20260001", "the campus password"
urlpatterns = []


def serve(port, folder):
    from django.conf import settings
    from django.core.management import call_command
    from django.core.wsgi import get_wsgi_application
    from django.urls import include, path

    contrib = ["auth", "contenttypes", "sessions", "messages", "staticfiles"]
    settings.configure(
        SECRET_KEY="only for tests",
        ALLOWED_HOSTS=["127.0.0.1"],
        ROOT_URLCONF=__name__,
        STATIC_URL="/static/",
        DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": folder / "cas.db"}},
        INSTALLED_APPS=[*(f"django.contrib.{name}" for name in contrib), "cas_server"],
        MIDDLEWARE=[
            "django.contrib.sessions.middleware.SessionMiddleware",
            "django.middleware.csrf.CsrfViewMiddleware",
            "django.contrib.messages.middleware.MessageMiddleware",
        ],
        TEMPLATES=[
            {"BACKEND": "django.template.backends.django.DjangoTemplates", "APP_DIRS": True}
        ],
        CAS_AUTH_CLASS="cas_server.auth.TestAuthUser",
        CAS_TEST_USER=USER,
        CAS_TEST_PASSWORD=PASSWORD,
        CAS_TEST_ATTRIBUTES={"displayName": "张三", "alias": ["one", "two"]},
        CAS_COMPONENT_URLS={"jquery": "/jquery/jquery.min.js"},
        # Each would look for a newer release on the internet.
        CAS_NEW_VERSION_HTML_WARNING=False,
        CAS_NEW_VERSION_EMAIL_WARNING=False,
    )
    cas = get_wsgi_application()
    urlpatterns.append(path("", include("cas_server.urls", namespace="cas_server")))
    call_command("migrate", verbosity=0)

    from cas_server.models import ServicePattern

    service = ServicePattern.objects.create(pattern=r"^http://localhost:\d+/login/with/")
    service.attributs.create(name="*")
    paths = {"/v3": cas, "/v2": cas, "/v2/p3": NotFound()}
    # Its sign-in page needs jQuery, of which Django has a copy.
    files = {"/jquery": ("django.contrib.admin", "static/admin/js/vendor/jquery")}
    site = DispatcherMiddleware(NotFound(), paths)
    run_simple("127.0.0.1", port, site, static_files=files, threaded=True)


if __name__ == "__main__":
    serve(int(sys.argv[1]), Path(sys.argv[2]))
