"""An app that signs people in with Paifang, through Authlib's OpenID Connect client.

Register a client whose redirect URI is http://localhost:5000/callback, then run:

    ISSUER=http://localhost:8000 CLIENT_ID=... CLIENT_SECRET=... flask -A examples/flask_app run

To see a member's standing at the forum too, give the client the scope `forum`, and add
SCOPE="openid profile email forum".
"""

import logging
import os
import secrets
from datetime import UTC, datetime

from authlib.integrations.flask_client import OAuth, OAuthError
from flask import Flask, redirect, render_template, session, url_for
from flask.typing import ResponseReturnValue

# The development server would log each callback's query, and with it the code.
logging.getLogger("werkzeug").setLevel(logging.WARNING)

SHOWN = (
    *("sub", "name", "email", "picture", "profile"),
    *("forum_id", "forum_level", "forum_posts", "forum_credits", "forum_joined_at", "forum_muted"),
)

app = Flask(__name__)
# A real app keeps one key across restarts. Cookies ignore ports, hence a name of its own.
app.config.update(SECRET_KEY=secrets.token_hex(32), SESSION_COOKIE_NAME="example_session")

paifang = OAuth(app).register(
    "paifang",
    client_id=os.environ["CLIENT_ID"],
    client_secret=os.environ["CLIENT_SECRET"],
    server_metadata_url=f"{os.environ['ISSUER']}/.well-known/openid-configuration",
    client_kwargs={
        "scope": os.environ.get("SCOPE", "openid profile email"),
        "code_challenge_method": "S256",
    },
)


@app.template_filter()
def day(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, UTC).date().isoformat()


@app.get("/")
def home() -> str:
    return render_template("example.html", user=session.get("user"))


@app.get("/login")
def login() -> ResponseReturnValue:
    response: ResponseReturnValue = paifang.authorize_redirect(url_for("callback", _external=True))
    return response


@app.get("/callback")
def callback() -> ResponseReturnValue:
    try:
        # This checks `state`, redeems the code and verifies the ID token.
        claims = paifang.authorize_access_token()["userinfo"]
    except OAuthError as error:
        return render_template("example.html", error=error.description or error.error)
    # Store `sub`, which never changes, as the key of your own record of this person.
    session["user"] = {name: claims[name] for name in SHOWN if name in claims}
    return redirect(url_for("home"))


@app.post("/logout")
def logout() -> ResponseReturnValue:
    session.clear()
    return redirect(url_for("home"))
