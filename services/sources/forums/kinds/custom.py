"""Any other forum, by the operator's own query."""

from core.settings.forum import ForumSettings
from services.sources.forums.kind import Kind


def describe(forum: ForumSettings) -> Kind:
    # The query takes no parameters, so its colons and braces mean only themselves.
    query = forum.query.strip().rstrip(";").replace(":", r"\:")
    query = query.replace("{", "{{").replace("}", "}}")
    columns = {name: f"m.{name}" for name in ("id", "username", "email", "password")}
    if not forum.is_mysql:
        # Only MySQL compares a number with text, and ignores case, unasked.
        columns["id"] = "CAST(m.id AS TEXT)"
    return Kind(
        title="forum",
        hash_scheme=forum.hash_scheme,
        # The line break ends a comment on the query's last line.
        tables=f"({query}\n) AS m",
        columns=columns,
        open_ended=True,
        by_name="" if forum.is_mysql else "LOWER(m.username) = LOWER(:login)",
        by_email="" if forum.is_mysql else "LOWER(m.email) = LOWER(:login)",
        records_confirmation=True,
    )
