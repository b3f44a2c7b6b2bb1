"""Every cookie is named and set by the same rules."""

from flask import Response, after_this_request, request

from core.runtime import settings
from core.settings import Settings

YEAR = 365 * 24 * 3600


def full_name(site: Settings, name: str) -> str:
    if not site.uses_https:
        return f"paifang_{name}"
    # With `__Host-`, a browser takes the cookie from no other subdomain. It needs the path `/`.
    return f"{'__Secure-' if site.issuer_path else '__Host-'}paifang_{name}"


def read(name: str) -> str:
    return request.cookies.get(full_name(settings, name), "")


def write(name: str, value: str, max_age: int | None = YEAR) -> None:
    @after_this_request
    def set_cookie(response: Response) -> Response:
        response.set_cookie(
            full_name(settings, name),
            value,
            max_age=max_age,
            path=settings.issuer_path or "/",
            secure=settings.uses_https,
            httponly=True,
            samesite="Lax",
        )
        return response
