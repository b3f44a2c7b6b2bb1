"""`python -m bench.rivals.django_site.fill USERS` makes the key, the database and the cookies."""

import os
import sys
import uuid
from datetime import UTC, datetime, timedelta
from pathlib import Path

import django
from django.core.management import call_command
from django.db import transaction
from jwcrypto.jwk import JWK

from bench import population
from bench.population import APPS, SERVICE


def main(users: int, folder: Path) -> None:
    key = JWK.generate(kty="RSA", size=2048)
    (folder / "key.pem").write_bytes(key.export_to_pem(private_key=True, password=None))
    django.setup()
    call_command("migrate", verbosity=0)
    with transaction.atomic():
        (folder / "cookies.txt").write_text("\n".join(_add_users(users)))
        _add_tokens(users)


def _add_users(users: int) -> list[str]:
    # Models can be imported only once Django is set up.
    from django.contrib import auth
    from django.contrib.sessions.backends.db import SessionStore

    cookies = []
    for number in range(users):
        user = auth.get_user_model().objects.create(
            id=number + 1,
            username=population.username(number),
            email=population.email(number),
            last_login=datetime.now(UTC),
        )
        session = SessionStore()
        session[auth.SESSION_KEY] = str(user.id)
        session[auth.BACKEND_SESSION_KEY] = "django.contrib.auth.backends.ModelBackend"
        session[auth.HASH_SESSION_KEY] = user.get_session_auth_hash()
        session.create()
        cookies.append(f"sessionid={session.session_key}")
    return cookies


def _add_tokens(users: int) -> None:
    from oauth2_provider.models import AccessToken, Application, RefreshToken

    apps = {
        name: Application.objects.create(
            client_id=name,
            client_secret=population.secret_of(name),
            hash_client_secret=False,
            client_type="confidential",
            authorization_grant_type=(
                "client-credentials" if name == SERVICE else "authorization-code"
            ),
            redirect_uris=population.CALLBACK,
            algorithm="RS256",
        )
        for name in (*APPS, SERVICE)
    }
    scope = " ".join(population.SCOPES)
    end = datetime.now(UTC) + timedelta(seconds=population.LONG_SECONDS)
    access, refresh = [], []
    for item in population.approvals(users):
        shared = {"id": item.number + 1, "user_id": item.user + 1, "application": apps[item.app]}
        links = {"access_token_id": item.number + 1, "token_family": uuid.uuid4()}
        access.append(AccessToken(token=item.access_token, scope=scope, expires=end, **shared))
        refresh.append(RefreshToken(token=item.refresh_token, **links, **shared))
    AccessToken.objects.bulk_create(access)
    RefreshToken.objects.bulk_create(refresh)


if __name__ == "__main__":
    main(int(sys.argv[1]), Path(os.environ["BENCH_FOLDER"]))
