"""What goes wrong with a provider, as a member, an admin and the log are each told of it."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from core.i18n import N_, _
from core.settings.upstreams import Upstream
from services.check_result import CheckResult, fail
from services.upstreams.kind import Declined, Failed, Kind

log = logging.getLogger("paifang.upstreams")

# A reply may echo what it was sent, so only a short number or one of these is ever repeated.
KNOWN_CODES = re.compile(
    r"-?[0-9]{1,6}|access_denied|server_error|temporarily_unavailable|unauthorized_client"
    r"|invalid_(request|client|grant|scope|token|redirect_uri)|insufficient_scope"
    r"|unsupported_(grant|response)_type|(login|consent|interaction)_required"
    r"|bad_verification_code|incorrect_client_credentials|redirect_uri_mismatch"
    r"|application_suspended|unverified_user_email|INTERNAL_ERROR"
    r"|INVALID_(REQUEST|TICKET|TICKET_SPEC|SERVICE)|UNAUTHORIZED_SERVICE"
)


class Fault(Exception):
    """`cause` is for the log and `detail` for an admin. Neither may quote a request or a reply."""

    for_members: str

    def __init__(self, cause: str, detail: str, field: str = "") -> None:
        super().__init__(cause)
        self.detail = detail
        self.field = field

    def as_result(self, otherwise: str = "") -> CheckResult:
        """`otherwise` is the setting to blame if the fault names none."""
        return fail(self.detail, field=self.field or otherwise)


class Unreachable(Fault):
    for_members = N_("%(provider)s is not answering. Try again later, or sign in another way.")


class Garbled(Fault):
    for_members = N_(
        "%(provider)s gave an answer that this site cannot use. Try again, or sign in another way."
    )

    def __init__(self, cause: str, detail: str = "", field: str = "") -> None:
        detail = detail or _("The provider's answer cannot be used: %(cause)s.", cause=cause)
        super().__init__(cause, detail, field)


class Misconfigured(Fault):
    for_members = N_(
        "Signing in with %(provider)s is not set up correctly. Tell this site's admin, and sign in"
        " another way."
    )


class Refused(Fault):
    for_members = N_("%(provider)s did not confirm who you are. Try again, or sign in another way.")

    def __init__(self, code: object) -> None:
        self.code = str(code) if KNOWN_CODES.fullmatch(str(code)) else "unknown"
        detail = _("The provider refused, with the error code %(code)s.", code=self.code)
        super().__init__(f"error {self.code}", detail)


class Spent(Refused):
    """The code or ticket is unknown there, which also shows that the rest was in order."""

    for_members = N_("That sign-in with %(provider)s has expired or was already used. Try again.")


def declined(kind: Kind, upstream: Upstream) -> Declined:
    return Declined(_("You did not sign in with %(provider)s.", provider=kind.title(upstream)))


@contextmanager
def explained(kind: Kind, upstream: Upstream) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        log.warning("Cannot sign in with the provider %s: %s", upstream.id, fault)
        message = _(fault.for_members, provider=kind.title(upstream))
        raise Failed(message, detail=fault.detail, field=fault.field) from None
