import os
from pathlib import Path

from bench import population

FOLDER = Path(os.environ["BENCH_FOLDER"])

DEBUG = False
USE_I18N = False
SECRET_KEY = population.secret_of("django")
ALLOWED_HOSTS = ["127.0.0.1"]
ROOT_URLCONF = "bench.rivals.django_site.urls"
INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.sessions",
    "oauth2_provider",
]
# The least with which the authorization endpoint knows who is signed in.
MIDDLEWARE = [
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
]
DATABASES = {
    "default": {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": FOLDER / "django.db",
        "CONN_MAX_AGE": None,
        # As in Paifang. With IMMEDIATE, writers queue instead of failing.
        "OPTIONS": {
            "init_command": "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL",
            "transaction_mode": "IMMEDIATE",
            "timeout": 10,
        },
    }
}
# With DEBUG off, Django would only mail its errors.
LOGGING = {
    "version": 1,
    "handlers": {"console": {"class": "logging.StreamHandler"}},
    "root": {"handlers": ["console"], "level": "ERROR"},
}
OAUTH2_PROVIDER = {
    "OIDC_ENABLED": True,
    "OIDC_ISS_ENDPOINT": os.environ["BENCH_ISSUER"],
    "OIDC_RSA_PRIVATE_KEY": (FOLDER / "key.pem").read_text(),
    "OAUTH2_VALIDATOR_CLASS": "bench.rivals.django_site.claims.Validator",
    "SCOPES": {name: name for name in (*population.SCOPES, population.SERVICE_SCOPE)},
    "ACCESS_TOKEN_EXPIRE_SECONDS": population.ACCESS_SECONDS,
    "REFRESH_TOKEN_EXPIRE_SECONDS": population.LONG_SECONDS,
    "ROTATE_REFRESH_TOKEN": True,
    "PKCE_REQUIRED": True,
    # Consent is remembered for as long as the user has a live token for the app.
    "REQUEST_APPROVAL_PROMPT": "auto",
    # Paifang and oidc-provider send `iss` too. Without it, each authorization raises a warning.
    "COMPLIANT_BCP_RFC9700_AUTHZ_RESPONSE_ISS": True,
}
