"""Where each forum's own config file says that its database is."""

import re
from dataclasses import dataclass, field
from typing import Any

from core.i18n import _
from services.errors import InvalidInput
from services.sources.forums.connecting import php
from services.sources.forums.connecting.database import Database

MAX_LENGTH = 40_000


@dataclass(frozen=True, kw_only=True)
class Layout:
    """Each place is a path into the file's values, with dots between its keys."""

    kind: str
    # The array that describes the server which is written to. Of several, the first there is.
    servers: tuple[str, ...] = ("",)
    # Inside that array.
    host: str
    port: str = ""
    database: str
    user: str
    password: str
    # From the top, by the name of the setting that each suggests.
    hints: dict[str, str] = field(default_factory=dict)
    driver: str = ""


UCENTER = Layout(
    kind="ucenter",
    host="UC_DBHOST",
    database="UC_DBNAME",
    user="UC_DBUSER",
    password="UC_DBPW",
    hints={"prefix": "UC_DBTABLEPRE", "charset": "UC_CHARSET"},
)
LAYOUTS = [
    Layout(
        kind="discuz",
        servers=("$_config.db.{members_server}",),
        host="dbhost",
        database="dbname",
        user="dbuser",
        password="dbpw",
        hints={"prefix": "$_config.db.1.tablepre", "charset": "$_config.output.charset"},
    ),
    UCENTER,
    Layout(
        kind="phpbb",
        host="$dbhost",
        port="$dbport",
        database="$dbname",
        user="$dbuser",
        password="$dbpasswd",
        hints={"prefix": "$table_prefix"},
        driver="$dbms",
    ),
    Layout(
        kind="mybb",
        servers=tuple(
            f"$config.database{keys}" for keys in ("", ".write", ".write.0", ".0", ".read.0")
        ),
        host="hostname",
        database="database",
        user="username",
        password="password",
        hints={"prefix": "$config.database.table_prefix"},
        driver="$config.database.type",
    ),
    Layout(
        kind="hustoj",
        host="$DB_HOST",
        database="$DB_NAME",
        user="$DB_USER",
        password="$DB_PASS",
        hints={"name": "$OJ_NAME"},
    ),
    Layout(
        kind="flarum",
        servers=("return.database",),
        host="host",
        port="port",
        database="database",
        user="username",
        password="password",
        hints={"prefix": "return.database.prefix", "site_url": "return.url"},
        driver="return.database.driver",
    ),
    Layout(
        kind="xenforo",
        servers=("$config.db.write", "$config.db"),
        host="host",
        port="port",
        database="dbname",
        user="username",
        password="password",
    ),
]


@dataclass(frozen=True)
class ConfigFile:
    database: Database
    # What it suggests for the forum's settings. The tables have the last word.
    hints: dict[str, str]
    # The form's fields whose values are not written out in it.
    unread: list[str]


def read(text: str) -> ConfigFile:
    if len(text) > MAX_LENGTH:
        too_long = _("That is too long for a config file: over %(n)d characters.", n=MAX_LENGTH)
        raise InvalidInput(config_file=too_long)
    values = php.values(text)
    # A large Discuz! may keep some tables on another server.
    members_server = _text(values, "$_config.db.map.common_member") or "1"
    for layout in LAYOUTS:
        if not re.search("mysql|maria", _text(values, layout.driver) or "mysql"):
            raise InvalidInput(config_file=_("This forum is not on MySQL or MariaDB."))
        for server in layout.servers:
            table = _at(values, server.format(members_server=members_server))
            if _at(table, layout.user) is not None:
                return _described(layout, values, table)
    raise InvalidInput(
        config_file=_(
            "There are no database settings in that text. Paste the whole of one of the files that"
            " are listed here."
        )
    )


def _described(layout: Layout, values: dict[str, Any], server: object) -> ConfigFile:
    given = {
        "host": _text(server, layout.host) if _at(server, layout.host) else "localhost",
        "port": _text(server, layout.port) if layout.port and _at(server, layout.port) else "",
        # MyBB names it once for all its servers.
        "database": _text(server, layout.database) or _text(values, "$config.database.database"),
        "user": _text(server, layout.user),
        "password": _text(server, layout.password),
    }
    host, port, name, user = (given[key] or "" for key in ("host", "port", "database", "user"))
    # A socket's path is left out: the same server also listens on its port.
    host = re.sub("^p:|:?/.*", "", host.replace(";port=", ":"))
    database = Database(
        host or ("" if given["host"] is None else "localhost"),
        "" if "/" in port else port,
        name,
        user,
        given["password"],
    ).tidied()
    hints = {key: _text(values, place) for key, place in layout.hints.items()}
    if _at(values, "UC_DBTABLEPRE"):
        hints["ucenter_prefix"] = _ucenter_prefix(values, database)
        hints["prefix"] = hints["ucenter_prefix" if layout is UCENTER else "prefix"]
    return ConfigFile(
        database,
        {key: value for key, value in hints.items() if value is not None} | {"kind": layout.kind},
        [key for key, value in given.items() if value is None],
    )


def _ucenter_prefix(values: dict[str, Any], forum: Database) -> str:
    written = (_text(values, "UC_DBTABLEPRE") or "").replace("`", "")
    database, _dot, prefix = written.rpartition(".")
    database = database or _text(values, "UC_DBNAME") or forum.name
    return prefix if database == forum.name else f"{database}.{prefix}"


def _at(value: object, path: str) -> object:
    for key in filter(None, path.split(".")):
        value = value.get(key) if isinstance(value, dict) else None
    return value


def _text(table: object, path: str) -> str | None:
    """None also for text that was pasted in the wrong encoding."""
    value = _at(table, path)
    return value if isinstance(value, str) and "\ufffd" not in value else None
