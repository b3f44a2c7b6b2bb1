"""Every setting comes from a file too, is taken as operators write it, or is refused in words."""

import json
import re

import pytest
from click.testing import CliRunner

from core.settings import BadSettings, Settings, StartupError, catalogue, load_settings
from paifang import ports
from paifang.cli import cli
from tests.support.live import Instance

SECRET = "hunter2-" * 5
# The least that each table needs.
TABLES = {
    "mail": {"host": "smtp.example", "sender": "id@example.com"},
    "forum": {"kind": "discuz", "url": "mysql://reader@db.example/bbs"},
    "discourse.provider": {"url": "https://a.example", "secret": "the provider's"},
    "discourse.source": {"url": "https://b.example", "secret": "the source's"},
    "upstreams": {"id": "campus", "kind": "cas", "url": "https://cas.example"},
    "scopes": {"name": "notes"},
    "apis": {"id": "notes", "name": "Notes", "resource": "https://notes.example"},
    "clients": {"id": "wiki", "name": "Wiki"},
}
LISTS = ("upstreams", "scopes", "apis", "clients")


def leaves(model=Settings, prefix=""):
    for name, field in model.model_fields.items():
        if section := catalogue.section_in(field.annotation):
            yield from leaves(section, f"{prefix}{name}.")
        elif prefix + name != "instance":
            yield prefix + name


def toml_with(name, written, without=None):
    table, _, key = name.rpartition(".")
    values = {key: json.dumps(value) for key, value in TABLES.get(table, {}).items()}
    values.pop(without, None)
    heading = f"[[{table}]]" if table in LISTS else f"[{table}]" if table else ""
    return "\n".join([heading, *(f"{k} = {v}" for k, v in (values | {key: written}).items())])


@pytest.fixture
def load(tmp_path):
    def load(toml="", **variables):
        (tmp_path / "config.toml").write_text(toml, encoding="utf-8")
        with pytest.MonkeyPatch.context() as patch:
            for name, value in variables.items():
                patch.setenv(f"PAIFANG_{name.upper()}", str(value))
            return load_settings(instance=tmp_path)

    return load


@pytest.fixture
def outcome(load):
    """The settings, or every line of their refusal."""

    def outcome(toml="", **variables):
        try:
            return load(toml, **variables)
        except BadSettings as error:
            problems = error.problems
        assert "hunter2" not in str(problems)
        return problems

    return outcome


@pytest.fixture
def file(tmp_path):
    def holding(content):
        path = tmp_path / "value"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return holding


def test_every_setting_comes_from_a_file(outcome, file):
    for name in leaves():
        table, _, key = name.rpartition(".")
        for text in ("7", "true", f"https://{SECRET}.example"):
            path, direct = file(f"{text}\n"), outcome(toml_with(name, json.dumps(text)))

            assert outcome(toml_with(f"{name}_file", f"'{path}'", without=key)) == direct, name
            if table not in LISTS:
                variable = {f"{name.replace('.', '__')}_file": path}
                assert outcome(toml_with(name, '"outranked"'), **variable) == direct, name


@pytest.mark.parametrize("content", [SECRET, f"{SECRET}\n", f"\ufeff{SECRET}\r\n\r\n"])
def test_a_files_last_line_break_is_not_part_of_the_secret(load, file, content):
    assert load(secret_key_file=file(content)).secret_key.get_secret_value() == SECRET


def test_no_new_key_or_database_is_made_beside_those_that_files_name(tmp_path):
    (tmp_path / "key").write_text(f"{SECRET}\n")
    (tmp_path / "url").write_text(f"sqlite:///{tmp_path}/named.db\n")
    (tmp_path / "folder").write_text(f"{tmp_path}/instance\n")
    names = {"SECRET_KEY": "key", "DATABASE_URL": "url", "INSTANCE": "folder"}
    instance = Instance(tmp_path / "unused")
    instance.env = {f"PAIFANG_{name}_FILE": str(tmp_path / path) for name, path in names.items()}

    assert instance.run("keys", "list").returncode == 0

    assert (tmp_path / "named.db").exists()
    assert [path.name for path in (tmp_path / "instance").iterdir()] == ["run"]


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        ("\n", "the file that it names is empty"),
        (b"hunter2\xff", "the file that it names must hold UTF-8 text"),
        ("hunter2" * 200_000, "the file that it names is over 1 MB"),
    ],
    ids=["empty", "binary", "large"],
)
def test_a_file_that_holds_no_value_is_refused(outcome, file, content, reason):
    assert outcome(secret_key_file=file(content)) == [
        f"Bad setting PAIFANG_SECRET_KEY_FILE: {reason}."
    ]


def test_a_file_that_cannot_be_read_is_refused_and_its_path_is_not_shown(outcome, tmp_path):
    assert "PAIFANG_DATABASE_URL_FILE: cannot read" in outcome(database_url_file=SECRET)[0]
    assert "Is a directory" in outcome(mail__password_file=tmp_path)[0]
    assert "clients.0.secret_file: cannot" in outcome(toml_with("clients.secret_file", '"x"'))[0]
    assert "must be the path of a file" in outcome("secret_key_file = true")[0]


def test_both_forms_must_agree_in_one_source_and_the_environment_outranks_either(outcome, file):
    path = file(SECRET)

    assert outcome(secret_key="b" * 32, secret_key_file=path) == [
        "Bad setting PAIFANG_SECRET_KEY_FILE: give it or PAIFANG_SECRET_KEY, not both."
    ]
    assert "not both" in outcome(f"secret_key = '{'b' * 32}'\nsecret_key_file = '{path}'")[0]
    assert outcome(secret_key=SECRET, secret_key_file=path).secret_key.get_secret_value() == SECRET
    assert outcome(secret_key="", secret_key_file=path).secret_key.get_secret_value() == SECRET
    settings = outcome(f"secret_key_file = '{path}'", secret_key="b" * 32, secret_key_file="")
    assert settings.secret_key.get_secret_value() == "b" * 32


def test_a_setting_whose_own_name_ends_in_file_stays_a_path(load, file, certificate):
    assert load(outbound_ca_file=certificate).outbound_ca_file == certificate
    assert load(outbound_ca_file_file=file(f"{certificate}\n")).outbound_ca_file == certificate


def test_a_misspelt_file_variable_is_refused(outcome):
    assert "the nearest is PAIFANG_SECRET_KEY_FILE." in outcome(secretkey_file="/run/key")[0]


def test_tables_may_be_json_in_the_environment(load, file):
    settings = load(
        mail=json.dumps(TABLES["mail"]),
        mail__port=2525,
        clients_file=file(json.dumps([TABLES["clients"]])),
    )

    assert (settings.mail.host, settings.mail.port) == ("smtp.example", 2525)
    assert settings.clients[0].id == "wiki"


@pytest.mark.parametrize(
    ("name", "written", "meant"),
    [
        ("issuer", " HTTPS://ID.Example.com/SSO/ ", "https://ID.Example.com/SSO"),
        ("listen_port", " 9000 ", 9000),
        ("log_level", "WARN", "warning"),
        ("log_level", "", "info"),
        ("log_format", "JSON", "json"),
        ("access_log", "Yes", True),
        ("access_log", " OFF", False),
        ("outbound_ca_file", "", None),
        ("secret_key", "", None),
        ("database_url", "Postgres://db/id", "postgresql+psycopg://db/id"),
        ("database_url", "postgresql+psycopg2://db/id", "postgresql+psycopg://db/id"),
        ("redis_url", "Valkeys://:a%40b@cache/1", "rediss://:a%40b@cache/1"),
        ("redis_url", "redis://cache?password=a@b", "redis://cache?password=a@b"),
        ("trusted_proxies", "10.0.0.1 10.0.0.2,", ["10.0.0.1/32", "10.0.0.2/32"]),
        ("trusted_proxies", '["10.0.0.1", "fd00::/8"]', ["10.0.0.1/32", "fd00::/8"]),
        ("trusted_proxies", "[10.0.0.1, '::1']", ["10.0.0.1/32", "::1/128"]),
        ("trusted_proxies", "[::1]", ["::1/128"]),
        ("trusted_proxies", "[::1]; [fd00::]/8", ["::1/128", "fd00::/8"]),
        ("trusted_proxies", "Localhost", ["127.0.0.1/32", "::1/128"]),
        ("trusted_proxies", "::ffff:10.0.0.1", ["10.0.0.1/32"]),
        ("trusted_proxies", "[]", []),
        ("cors_origins", "HTTPS://A.example:443/app/", ["https://a.example"]),
        ("cors_origins", "http://a:80，http://b:8080", ["http://a", "http://b:8080"]),
        ("forum.kind", "phpBB", "phpbb"),
        ("forum.url", "MySQL://reader@db/bbs", "mysql+pymysql://reader@db/bbs"),
        ("forum.ucenter_prefix", "`ultrax`.uc_", "ultrax.uc_"),
        ("forum.admin_groups", "1 2, 3,", ["1", "2", "3"]),
        ("mail.security", "STARTTLS", "starttls"),
        ("discourse.source.api_username", " system ", "system"),
        ("clients.scopes", "openid profile,email", ["openid", "profile", "email"]),
        ("clients.redirect_uris", "https://wiki.example/cb", ["https://wiki.example/cb"]),
        ("clients.allowed_groups", "Site staff, mods", ["Site staff", "mods"]),
        ("clients.id_token_algorithm", "es256", "ES256"),
    ],
)
def test_a_value_is_taken_as_it_is_written(load, name, written, meant):
    def read(value):
        for key in name.split("."):
            value = getattr(value[0] if isinstance(value, list) else value, key)
        return [str(item) for item in value] if isinstance(value, list) else value

    assert read(load(toml_with(name, json.dumps(written)))) == meant
    if not name.startswith(LISTS):
        for text in (written, f"{written}\r", f'"{written}"' if '"' not in written else written):
            assert read(load(toml_with(name, '""'), **{name.replace(".", "__"): text})) == meant


def test_a_secret_keeps_its_quotes_and_spaces(load):
    key = f'"{SECRET}" '

    assert load(secret_key=key).secret_key.get_secret_value() == key
    assert load(f"secret_key = '{key}'").secret_key.get_secret_value() == key


def test_empty_variables_make_no_table(load):
    assert load(mail__host="", mail__password='""', mail__port=" ").mail is None


JARGON = re.compile(
    r"Input|String should|Value (error|should)|Field required|pattern|\^|\[A-Z|\{\d|instance of"
    r"|valid (string|integer|number|boolean|list|dictionary)|function-|does not appear"
    r"|cannot be used as it is written"
)


@pytest.mark.slow
def test_no_setting_is_refused_in_a_programmers_words(outcome):
    bad = ['"hunter2 ^é"', '""', f'"{"x" * 300}"', "-1", "1e99", "nan", "true", "[[1]]", '["^"]']
    tables = [*TABLES, "discourse"]
    cases = [toml_with(name, value) for name in leaves() for value in [*bad, "{ a = 1 }"]]
    cases += [f"{table} = {value}" for table in tables for value in bad]
    cases += [f"{heading}" for table in tables for heading in (f"[{table}]", f"[[{table}]]")]

    refusals = {
        line for case in cases if isinstance(lines := outcome(case), list) for line in lines
    }

    assert [line for line in refusals if JARGON.search(line)] == []
    assert {name for name in leaves() if name not in str(refusals).replace(".0", "")} == set()


@pytest.mark.parametrize(
    ("toml", "reason"),
    [
        ('audit_days = "90d"', "must be a whole number, with no unit"),
        ('trusted_proxies = ["10.1.2.3/8"]', "write 10.0.0.0/8 for the whole network, or 10.1.2.3"),
        ('trusted_proxies = "*"', "must be an IP address or a network, such as"),
        ('cors_origins = "*"', "takes no wildcard"),
        ('issuer = "https://登录.example"', "xn-- form"),
        ('issuer = "https://id.example/.well-known/openid-configuration"', "the site itself"),
        ('secret_key = "hunter2"', "must be at least 32 characters long"),
        ('redis_url = "redis://:123/hunter2@cache"', "percent-encode the password"),
        ('redis_url = "rediss://cache?ssl_cert_reqs=CERT_NONE"', "check its options"),
        ('[clients]\nid = "wiki"', "with the heading [[clients]] above each one"),
        ("issuer = “https://id.example”", "with straight quotes"),
    ],
)
def test_a_refusal_says_what_is_wanted(load, toml, reason):
    with pytest.raises(StartupError, match=re.escape(reason)):
        load(toml)


def test_a_host_is_an_address_with_no_port():
    hosts = {"[::]": "::", "::": "::", "::1": "::1", " 127.0.0.1": "127.0.0.1"}

    assert {host: ports.address_of(host) for host in hosts} == hosts
    for host in ("127.0.0.1:8000", "[::1]:8000", "http://localhost"):
        with pytest.raises(StartupError, match="The port goes in --port"):
            ports.address_of(host)


def test_the_doctor_names_what_looks_like_a_setting_and_is_not_read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config.toml").write_text('issuer = "https://id.example"')
    (tmp_path / ".env").write_text("PAIFANG_TRUSTED_PROXIES=::1\nPAIFANG_LOG_LEVEL=debug\n")
    variables = {
        "PAIFANG_TRUSTED_PROXIES": "::1",
        "PAIFANG_PORT": "9000",
        "PAIFANG_DB": "hunter2",
        "PAIFANG_MAIL_PORT": "tcp://192.0.2.1:25",
    }

    report = CliRunner().invoke(cli, "doctor", env=variables).output

    assert re.findall(r"warn  (\w+) is not a setting", report) == ["PAIFANG_DB", "PAIFANG_PORT"]
    assert f"move it to {tmp_path}/instance/config.toml" in report
    assert "Only flask run reads .env, so PAIFANG_LOG_LEVEL is not set" in report
    assert "A proxy is trusted, but every link names http://localhost:8000" in report
    assert "hunter2" not in report


def test_a_folder_that_is_really_named_with_a_tilde_is_kept(outcome, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    assert outcome(instance="~/paifang").instance == tmp_path / "home/paifang"
    (tmp_path / "~/paifang").mkdir(parents=True)

    assert outcome(instance="~/paifang").instance == tmp_path / "~/paifang"


@pytest.mark.parametrize("password", ["P@ssTail", "P@ss/Tail", "P@ss?Tail"])
def test_no_part_of_a_password_is_taken_for_the_host(outcome, password):
    url = f"postgresql://paifang:{password}@db.example/bbs"

    problems = outcome(database_url=url, forum__kind="mybb", forum__url=url)

    assert len(problems) == 2
    assert all("percent-encode" in each and "Tail" not in each for each in problems)
