"""What the server says about itself (RFC 8414, OIDC Discovery). It lists only what works."""

from typing import Any

from core.i18n import LANGUAGES
from core.runtime import settings
from oauth.authorization import checks
from oauth.clients import client_metadata
from oauth.requests import pkce
from oauth.tokens import claims
from services import site
from services.apps import client_keys, self_registration
from services.apps.app_details import GRANT_TYPES, RESPONSE_TYPES
from services.scopes import Catalogue
from services.tokens import signing_keys


def server_metadata() -> dict[str, Any]:
    issuer = settings.issuer
    registration = {
        "registration_endpoint": f"{issuer}/oauth/register",
        "app_registration_endpoint": f"{issuer}/api/v1/apps",
    }
    return {
        "issuer": issuer,
        "service_documentation": f"{issuer}/developers",
        **(registration if site.current().open_registration else {}),
        "authorization_endpoint": f"{issuer}/oauth/authorize",
        "token_endpoint": f"{issuer}/oauth/token",
        "userinfo_endpoint": f"{issuer}/oauth/userinfo",
        "revocation_endpoint": f"{issuer}/oauth/revoke",
        "introspection_endpoint": f"{issuer}/oauth/introspect",
        "pushed_authorization_request_endpoint": f"{issuer}/oauth/par",
        "device_authorization_endpoint": f"{issuer}/oauth/device_authorization",
        "end_session_endpoint": f"{issuer}/oauth/logout",
        "forward_auth_endpoint": f"{issuer}/oauth/forward-auth",
        "jwks_uri": f"{issuer}/oauth/jwks",
        "scopes_supported": list(Catalogue()),
        "response_types_supported": RESPONSE_TYPES,
        "response_modes_supported": checks.response_modes(),
        "grant_types_supported": [*GRANT_TYPES, "implicit"],
        "code_challenge_methods_supported": pkce.METHODS,
        "token_endpoint_auth_methods_supported": client_metadata.AUTH_METHODS,
        "revocation_endpoint_auth_methods_supported": client_metadata.AUTH_METHODS,
        "introspection_endpoint_auth_methods_supported": client_metadata.AUTHENTICATED_METHODS,
        **{
            f"{name}_endpoint_auth_signing_alg_values_supported": client_keys.ALGORITHMS
            for name in ("token", "revocation", "introspection")
        },
        "dpop_signing_alg_values_supported": client_keys.ALGORITHMS,
        "client_id_metadata_document_supported": self_registration.takes_documents(),
        "backchannel_logout_supported": True,
        "backchannel_logout_session_supported": True,
        "authorization_response_iss_parameter_supported": True,
        "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": signing_keys.ALGORITHMS,
        "claims_supported": [*claims.NAMES, "iss", "aud", "auth_time", "amr", "sid"],
        "prompt_values_supported": checks.PROMPTS,
        "display_values_supported": ["page", "popup"],
        "ui_locales_supported": list(LANGUAGES),
        # Left out, this one would default to true.
        "request_uri_parameter_supported": False,
    }
