"""Says how a redirect URI differs from the registered one that it comes closest to."""

import re
from collections.abc import Callable
from difflib import get_close_matches
from urllib.parse import unquote

from core.i18n import N_
from oauth.errors.hints import Hint

MAX_SHOWN = 200


def _without(pattern: str) -> Callable[[str], str]:
    return lambda uri: re.sub(pattern, "", uri)


# Each slip is recognised by the change that makes the two URIs equal.
SLIPS: list[tuple[Callable[[str], str], str]] = [
    (
        _without(r"/(?=\?|$)"),
        N_("redirect_uri differs from the registered one by a final slash. Send %(uri)s"),
    ),
    (
        _without(r"^https?"),
        N_("redirect_uri differs from the registered one in http and https. Send %(uri)s"),
    ),
    (str.lower, N_("redirect_uri differs from the registered one in letter case. Send %(uri)s")),
    (str.strip, N_("redirect_uri has a space or line break at one end. Send %(uri)s")),
    (unquote, N_("redirect_uri is percent-encoded once too often or too seldom. Send %(uri)s")),
    (
        _without(r":\d+(?=[/?]|$)"),
        N_("redirect_uri differs from the registered one in its port. Send %(uri)s"),
    ),
    (
        _without(r"(?<=//)www\."),
        N_("redirect_uri differs from the registered one by www. Send %(uri)s"),
    ),
    (
        _without(r"(?<=//)(localhost|127\.0\.0\.1|\[::1\])(:\d+)?"),
        N_("localhost, 127.0.0.1 and [::1] count as different hosts. Send %(uri)s"),
    ),
    (
        _without(r"[?#].*"),
        N_("redirect_uri has another query or fragment. Put your data in state, and send %(uri)s"),
    ),
]
UNRELATED = Hint(
    "redirect_uri was %(sent)s, which is not registered. Add it if it is yours, or send %(uri)s"
)
NONE_REGISTERED = Hint("The app has no redirect URI. Add one in its settings.")


def diagnose(sent: str, registered: list[str]) -> Hint:
    for undo, text in SLIPS:
        for uri in registered:
            if undo(sent) == undo(uri):
                return Hint(text).of(uri=uri)
    if not registered:
        return NONE_REGISTERED
    # A query, or the part before an @, may hold a secret.
    shown = re.sub(r"[?#].*|(?<=//)[^/]*@", "", sent, flags=re.S)[:MAX_SHOWN]
    return UNRELATED.of(sent=shown, uri=get_close_matches(shown, registered, 1, 0)[0])
