from typing import Any, ClassVar, Self

from wtforms import BooleanField

from blueprints.web import fields
from blueprints.web.forms import Form
from models import Client
from services.apps.app_details import DAY, MINUTE, SHARED_REFRESH_GRACE, AppDetails
from services.scopes import split
from services.tokens import signing_keys

# What the form for a new app can start with, in place of its defaults.
PRESETS: dict[str, dict[str, Any]] = {
    "browser": {
        "type": "public",
        "grant_types": ["authorization_code", "refresh_token"],
        "refresh_grace": SHARED_REFRESH_GRACE,
    },
}


class AppForm(Form):
    """The field names are public: scripts fill this form in."""

    field_for: ClassVar = {"logo_url": "logo", "homepage_url": "website"}

    name = fields.TextField()
    description = fields.ParagraphField()
    logo = fields.TextField()
    website = fields.TextField()
    privacy_url = fields.TextField()
    terms_url = fields.TextField()
    redirect_uris = fields.LinesField()
    type = fields.ChoiceField("public", "confidential", default="public")
    require_pkce = BooleanField()
    response_types = fields.CheckboxesField(default=["code"])
    grant_types = fields.CheckboxesField(default=["authorization_code"])
    scopes = fields.CheckboxesField(default=["openid", "profile", "email"])
    refresh_grace = fields.NumberField(default="0")

    def details(self) -> dict[str, Any]:
        """The values, under the names that `AppDetails` has for them."""
        return {
            "name": self.name.data,
            "description": self.description.data,
            "logo_url": self.logo.data,
            "homepage_url": self.website.data,
            "privacy_url": self.privacy_url.data,
            "terms_url": self.terms_url.data,
            "redirect_uris": self.redirect_uris.lines,
            "confidential": self.type.data == "confidential",
            "require_pkce": self.require_pkce.data,
            "response_types": self.response_types.data,
            "grant_types": self.grant_types.data,
            "scopes": split(*self.scopes.data or ()) or ["profile"],
            "refresh_grace": self.refresh_grace.number or 0,
        }


class NewAppForm(AppForm):
    client_id = fields.TextField()
    client_secret = fields.TextField()
    organization = fields.TextField()


class EditAppForm(AppForm):
    field_for: ClassVar = {
        **AppForm.field_for,
        "access_token_lifetime": "access_minutes",
        "refresh_token_lifetime": "refresh_days",
    }

    allowed_groups = fields.LinesField()
    min_level = fields.NumberField()
    min_posts = fields.NumberField()
    min_days = fields.NumberField()
    access_minutes = fields.NumberField()
    refresh_days = fields.NumberField()
    require_par = BooleanField()
    require_dpop = BooleanField()
    jwks = fields.JsonField()
    jwks_uri = fields.TextField()
    id_token_algorithm = fields.ChoiceField(*signing_keys.ALGORITHMS)
    post_logout_redirect_uris = fields.LinesField()
    backchannel_logout_uri = fields.TextField()

    @classmethod
    def of(cls, client: Client) -> Self:
        return cls(
            obj=client,
            logo=client.logo_url,
            website=client.homepage_url,
            type="confidential" if client.confidential else "public",
            access_minutes=client.access_token_lifetime and client.access_token_lifetime // MINUTE,
            refresh_days=client.refresh_token_lifetime // DAY,
        )

    def applied_to(self, client: Client) -> AppDetails:
        # Only an app whose tokens have never expired may leave their lifetime blank.
        is_endless = self.access_minutes.number is None and client.access_token_lifetime is None
        return AppDetails(
            **self.details(),
            require_par=self.require_par.data,
            require_dpop=self.require_dpop.data,
            jwks=self.jwks.object,
            jwks_uri=self.jwks_uri.data,
            id_token_algorithm=self.id_token_algorithm.data,
            post_logout_redirect_uris=self.post_logout_redirect_uris.lines,
            backchannel_logout_uri=self.backchannel_logout_uri.data,
            allowed_groups=self.allowed_groups.lines,
            min_level=self.min_level.number,
            min_posts=self.min_posts.number,
            min_days=self.min_days.number,
            access_token_lifetime=None
            if is_endless
            else (self.access_minutes.number or 0) * MINUTE,
            refresh_token_lifetime=(self.refresh_days.number or 0) * DAY,
        )
