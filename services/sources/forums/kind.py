"""The form in which a forum's software is described."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True, kw_only=True)
class Extra:
    """A table that signing in can do without. `paifang doctor` says if it may not be read."""

    table: str
    columns: str
    # What follows if it cannot be read, as the end of a sentence.
    loss: str
    # Selects a row if the forum has the table. MySQL tells that only to a user who may read it.
    exists_if: str = "SELECT 1"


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
    # `banned` (a `Bar`, or else true or false), `email_verified` and `joined`.
    columns: Mapping[str, str]
    # False for a row of someone who has a name and a password, but has not joined the forum.
    has_joined: str = "1 = 1"
    # Whether every column that `tables` has is read, beside those.
    open_ended: bool = False
    # Conditions on `:login`, if equality will not do. `:key` is its `comparison_key`, `:typed` is
    # it unescaped, and `:is_plain` says that it has only ASCII letters, digits and separators.
    by_name: str = ""
    by_email: str = ""
    # Selects a member's ID, a group's ID and that group's name, for the members in `:ids`.
    groups: str = ""

    # These two may read `extras`, and select nothing where they cannot.
    # Each selects the IDs of the members who may sign in with the number `:login`.
    by_number: Sequence[str] = ()
    # Selects a `Bar` that stops member `:id` at the password, but ends nothing that they hold.
    # `:by_email` says whether they gave their email.
    password_bar: str = ""
    extras: Sequence[Extra] = ()

    # Whether `email_verified` is a record of confirmation. If not, it needs `trust_emails`.
    records_confirmation: bool = False
    # Which of `username`, `email` and `group` are stored with HTML entities, and what puts them in.
    escapes: Mapping[str, Callable[[str], str]] = field(default_factory=dict)
    # What to use where a table or column that only some installations have is missing.
    fallback: "Kind | None" = None
