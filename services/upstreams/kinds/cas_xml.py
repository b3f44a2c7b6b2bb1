"""A CAS server's answer about a ticket."""

import re
from codecs import BOM_UTF8
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from xml.etree.ElementTree import Element, ParseError, TreeBuilder, XMLParser

from core.outbound.http_client import Reply
from services.upstreams.kinds.faults import Garbled, Refused, Spent

CAS = "{http://www.yale.edu/tp/cas}"


@dataclass(frozen=True)
class Success:
    user: str
    # By name in lower case. Of a repeated attribute, the first value.
    attributes: dict[str, str]

    def first(self, name: str, otherwise: Iterable[str] = ()) -> str:
        values = (self.attributes.get(each.lower()) for each in ([name] if name else otherwise))
        return next(filter(None, values), "")


class _WithNoDtd(TreeBuilder):
    def doctype(self, *_declaration: object) -> None:
        raise ParseError  # Before any entity can be declared.


def read(reply: Reply) -> Success | None:
    """None if it is no CAS reply at all. Raises `Refused` if it says no."""
    parser = XMLParser(target=_WithNoDtd())  # noqa: S314
    try:
        parser.feed(_text(reply))
        root = parser.close()
    except (ParseError, ValueError):
        return None
    if root.tag != f"{CAS}serviceResponse":
        return None
    if (failure := root.find(f"{CAS}authenticationFailure")) is not None:
        code = failure.get("code")
        raise Spent(code) if code == "INVALID_TICKET" else Refused(code)
    # More than one means that somebody's text became markup.
    users = root.findall(f"{CAS}authenticationSuccess/{CAS}user")
    if reply.status != 200 or len(root) != 1 or len(users) != 1 or len(users[0]):
        raise Garbled("a CAS reply that does not name one user")
    return Success((users[0].text or "").strip(), _attributes(root[0]))


def _attributes(success: Element) -> dict[str, str]:
    """Servers of version 2 have no rule to follow, and write them in any of three ways."""
    found: dict[str, str] = {}
    for element in [*success.findall(f"{CAS}attributes/*"), *success]:
        name = element.get("name") or element.tag.rpartition("}")[2]
        if value := (element.get("value") or element.text or "").strip():
            found.setdefault(name.lower(), value)
    return found


def _text(reply: Reply) -> str:
    """A page template leaves blank lines first, and may be in GBK whether or not it says so."""
    body = reply.body.strip().removeprefix(BOM_UTF8).strip()
    labels = f"{reply.headers.get('Content-Type')} {body[:100].decode('latin-1')}"
    says_gbk = re.search(r"""(?i)(charset|encoding)=["']?gb""", labels)
    for encoding in ("gb18030", "utf-8") if says_gbk else ("utf-8", "gb18030"):
        with suppress(UnicodeDecodeError):
            return body.decode(encoding)
    return body.decode(errors="replace")
