"""The form in which a forum's software is described."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Kind:
    """Pieces of SQL. `{prefix}` is the table prefix, and `:now` and `:utc_now` are the time."""

    title: str
    hash_scheme: str
    default_prefix: str = ""
    # A table and one of its columns, by which `paifang doctor` finds the prefix in use.
    landmark: tuple[str, str] = ("", "")

    # What follows FROM, with one row for each member.
    tables: str
    # An expression for each of `id`, `username`, `email` and `password`, and for any of `salt`,
    # `banned` (which includes "not activated"), `email_verified` and `joined`.
    columns: Mapping[str, str]
    # Whether every column that `tables` has is read, beside those.
    open_ended: bool = False
    # Conditions on `:login`, if equality will not do. `:key` is its `comparison_key`, and
    # `:is_plain` says that it has only ASCII letters, digits and the commonest separators.
    by_name: str = ""
    by_email: str = ""
    # Selects a member's ID, a group's ID and that group's name, for the members in `:ids`.
    groups: str = ""

    # Whether `email_verified` is a record of confirmation. If not, it needs `trust_emails`.
    records_confirmation: bool = False
    # Whether names are stored with HTML entities in them.
    escapes_html: bool = False
    # What to use where a table or column that only some installations have is missing.
    fallback: "Kind | None" = None
