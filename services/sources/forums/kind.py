"""The form in which a forum's software is described."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

# Each figure's column, and its key in `User.standing`.
_FIGURES = {name: name for name in ("level", "posts", "credits", "muted")} | {"joined": "joined_at"}
# What apps may learn of a member. Signing in needs none of it.
DETAILS = ("display_name", "avatar_url", "profile_url", *_FIGURES)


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

    # For setting up, if they can be read: each group's ID and name, and the forum's own settings.
    all_groups: str = ""
    site_name: str = ""
    site_url: str = ""

    # The member's page, from `site_url` on, with `{id}` or `{username}` in it.
    profile_page: str = ""
    # What the keys of `User.standing` mean here, where their names do not say.
    meanings: Mapping[str, str] = field(default_factory=dict)

    # These three may read `extras`, and select nothing where they cannot.
    # Expressions for any of `DETAILS`. Of several, the first that can be read counts. A link may
    # start from `:site_url`.
    details: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # Each selects the IDs of the members who may sign in with the number `:login`.
    by_number: Sequence[str] = ()
    # Selects a `Bar` that stops member `:id` at the password, but ends nothing that they hold.
    # `:by_email` says whether they gave their email.
    password_bar: str = ""
    extras: Sequence[Extra] = ()

    # Whether `email_verified` is a record of confirmation. If not, it needs `trust_emails`.
    records_confirmation: bool = False
    # Which of `username`, `email`, `group` and `details` have HTML entities, and what puts them in.
    escapes: Mapping[str, Callable[[str], str]] = field(default_factory=dict)
    # What to use where a table or column that only some installations have is missing.
    fallback: "Kind | None" = None

    @property
    def figures(self) -> dict[str, str]:
        """As `Source.figures`. A query has no columns until it runs, so its words count."""
        given = {*self.columns, *self.details}
        if self.open_ended:
            takes_all = re.search(r"(SELECT\s|[.,])\s*\*", self.tables, re.IGNORECASE)
            given |= set(_FIGURES if takes_all else re.findall(r"\w+", self.tables.lower()))
        return {key: self.meanings.get(key, "") for name, key in _FIGURES.items() if name in given}
