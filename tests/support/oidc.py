"""Reading replies and ID tokens, as an app would."""

from urllib.parse import urlsplit

import jwt

from tests.support.site import ISSUER, fragment_of, query_of


def verified(app, id_token, issuer=ISSUER):
    """The claims, checked by PyJWT, which shares no code with the signer."""
    keys = jwt.PyJWKSet.from_dict(app.http.get("/oauth/jwks").json)
    key = keys[jwt.get_unverified_header(id_token)["kid"]]
    return jwt.decode(id_token, key, [key.algorithm_name], audience=app.client_id, issuer=issuer)


def id_claims(browser, app, **parameters):
    return verified(app, browser.tokens_for(app, **parameters)["id_token"])


def delivered(response):
    """The response mode, address and fields of a reply that leaves for the app."""
    if response.status_int == 200:
        form = response.forms[0]
        assert form.method == "post"
        return "form_post", form.action, dict(form.submit_fields())
    url = response.location
    if urlsplit(url).fragment:
        return "fragment", url.partition("#")[0], fragment_of(url)
    return "query", url.partition("?")[0], query_of(url)
