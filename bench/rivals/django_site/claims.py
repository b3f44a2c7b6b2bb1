from typing import Any

from oauth2_provider.oauth2_validators import OAuth2Validator


class Validator(OAuth2Validator):
    def get_additional_claims(self, request: Any) -> dict[str, object]:
        names = dict.fromkeys(("name", "preferred_username"), request.user.username)
        return {**names, "email": request.user.email, "email_verified": True}
