"""The forums that there is a bridge for."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    # The files in `php/` that hold its own lines.
    parts: list[str]
    # Selects the two values that its `paifang_member()` gives after the ID.
    proof_query: str


KINDS = {
    "discuz": Kind(
        ["discuz"], "SELECT password, regdate FROM {prefix}common_member WHERE uid = :id"
    ),
    "phpbb": Kind(
        ["phpbb"], "SELECT user_password, user_regdate FROM {prefix}users WHERE user_id = :id"
    ),
    "mybb": Kind(["mybb", "frame"], "SELECT password, regdate FROM {prefix}users WHERE uid = :id"),
    "hustoj": Kind(
        ["hustoj", "frame"], "SELECT password, reg_time FROM {prefix}users WHERE user_id = :id"
    ),
}
