"""CAS 2 and 3, the sign-on of many a campus."""

import re
from collections.abc import Iterator, Mapping
from urllib.parse import urlencode

from core.i18n import N_, _
from core.settings.upstreams import Upstream
from services.check_result import CheckResult, ok, warn
from services.upstreams.kind import Kind, Person, Setting, Visit
from services.upstreams.kinds import calls, cas_xml, people
from services.upstreams.kinds.faults import (
    Fault,
    Garbled,
    Refused,
    Spent,
    declined,
    explained,
)

PATHS = {3: "/p3/serviceValidate", 2: "/serviceValidate"}
# A server may quote an unknown ticket in its XML, unescaped.
TICKET = re.compile(r"[\w.:+/=~*@-]{1,4096}", re.ASCII)


class Cas(Kind):
    label = N_("Campus sign-on (CAS)")
    how_to_register = N_(
        "Ask whoever runs the CAS server to allow the callback as a service, with any query after"
        " it. There is no ID or secret."
    )
    settings = (
        Setting(
            "url",
            N_("Address"),
            N_("Paste that of its sign-in page, such as https://cas.example.edu.cn/cas/login."),
            is_required=True,
        ),
        Setting(
            "cas_version",
            N_("Version of the protocol"),
            N_("2 or 3. By default 3, or 2 if the server does not speak 3."),
            is_advanced=True,
        ),
        Setting(
            "name_attribute",
            N_("Attribute for the name"),
            N_("By default, displayName, cn or name."),
            is_advanced=True,
        ),
        Setting(
            "email_attribute",
            N_("Attribute for the email address"),
            N_("By default, mail or email."),
            is_advanced=True,
        ),
        *calls.PROXY_SETTINGS,
    )

    def sign_in_url(self, upstream: Upstream, visit: Visit) -> str:
        return f"{upstream.url}/login?{urlencode(_query(visit))}"

    def person_in(self, upstream: Upstream, visit: Visit, reply: Mapping[str, str]) -> Person:
        if not (ticket := reply.get("ticket")):
            raise declined(self, upstream)
        with explained(self, upstream):
            if not TICKET.fullmatch(ticket):
                raise Garbled("a ticket that is not plain text")
            found = _validate(upstream, ticket=ticket, **_query(visit))
            key = people.key(upstream.url, found.user)
        return people.person(
            [key],
            username=found.user,
            name=found.first(upstream.name_attribute, ("displayName", "cn", "name")),
            # CAS does not say whether anyone checked it, and many a student typed their own.
            email=found.first(upstream.email_attribute, ("mail", "email")),
            is_secondhand=not (visit.is_again or found.first("isFromNewLogin") == "true"),
        )

    def check(self, upstream: Upstream, callback: str) -> Iterator[CheckResult]:
        yield from calls.check_is_encrypted(upstream.url, "url")
        try:
            _validate(upstream, ticket="ST-0-made-up-to-test-the-settings", service=callback)
            raise Garbled("no error for a made-up ticket")
        except Spent:
            yield ok(_("The CAS server answers. Only a sign-in shows that it allows this site."))
        except Refused as refusal:
            yield warn(refusal.detail, _("Ask whoever runs it whether this site is allowed."))
        except Fault as fault:
            yield fault.as_result("url")


def _query(visit: Visit) -> dict[str, str]:
    """The same for both steps. CAS has no `state`, so the service's URL carries it."""
    service = {"service": f"{visit.callback}?state={visit.state}"}
    # Validating with it fails a ticket that came from a session, whatever the browser asked for.
    return service | {"renew": "true"} if visit.is_again else service


def _validate(upstream: Upstream, **query: str) -> cas_xml.Success:
    # A server of version 2 has nothing at the path of 3, so asking there spends no ticket.
    for version in [upstream.cas_version] if upstream.cas_version else PATHS:
        url = f"{upstream.url}{PATHS[version]}?{urlencode(query)}"
        reply = calls.send(upstream, url, headers={"Accept": "application/xml, text/xml, */*"})
        if success := cas_xml.read(reply):
            return success
    detail = _(
        "What answers there is not a CAS server of this version (HTTP status %(status)d). Give the"
        " address that /login is under.",
        status=reply.status,
    )
    raise Garbled(f"HTTP status {reply.status} and no CAS reply", detail, "url")
