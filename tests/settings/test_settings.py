"""The settings reference, and how a bad setting stops the server."""

import pytest
from click.testing import CliRunner
from pydantic import BaseModel

from core.settings import Settings, catalogue, load_settings, reference
from paifang.cli import cli
from paifang.serving import Server
from tests.support.live import PAIFANG, ROOT, Instance


def fields_of(model: type[BaseModel]):
    for name, field in model.model_fields.items():
        yield f"{model.__name__}.{name}", field
        if section := catalogue.section_in(field.annotation):
            yield from fields_of(section)


def test_the_reference_is_current():
    written = (ROOT / "docs/running/settings.md").read_text(encoding="utf-8")
    assert written == reference.render(), "Run `make docs`."


def test_every_setting_has_a_description():
    assert [name for name, field in fields_of(Settings) if not field.description] == []


@pytest.fixture
def serve(tmp_path, monkeypatch):
    """The one line with which `paifang serve` stops."""
    monkeypatch.setattr(Server, "run", lambda _: pytest.fail("It started."))

    def stopped(toml="", **variables):
        (tmp_path / "config.toml").write_text(toml)
        result = CliRunner().invoke(
            cli, "serve", env={"PAIFANG_INSTANCE": str(tmp_path)} | variables
        )
        assert (result.exit_code, type(result.exception)) == (1, SystemExit), result.exception
        [line] = result.output.splitlines()
        assert "hunter2" not in line
        return line

    return stopped


@pytest.mark.parametrize("name", sorted(set(Settings.model_fields) - {"instance"}))
@pytest.mark.parametrize("value", ["[[true]]", "2001-02-03"])
def test_a_value_of_the_wrong_type_stops_the_server(serve, name, value):
    assert f"Bad setting {name}" in serve(f"{name} = {value}")


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        ('isuer = "https://id.example"', "isuer: there is no such setting; the nearest is issuer."),
        ('_env_file = "x"', "_env_file: there is no such setting"),
        ('"two\\nlines" = 1', "there is no such setting"),
        ('[[scopes]]\nname = "a"\nissuer = "x"', "move it above the first [table]"),
        ('[[scopes]]\nname = "a"\nparnet = "b"', "the nearest is scopes.parent"),
        ('[[apis]]\nid = "a"\nsecret = "hunter2"', "apis.0.name: is required"),
        ('issuer = "id.example"', "issuer: must be an http"),
        ('secret_key = "hunter2"', "secret_key"),
        ("rate_limit_scale = 0", "greater than 0"),
        ('log_level = "loud"', "'debug', 'info'"),
        ('trusted_proxies = ["10.0.0.1/8"]', "trusted_proxies.0"),
        ('database_url = "mysql://me:hunter2@db/x"', "database_url: must be"),
        ('database_url = "postgresql://me:hunter2@/x?host=/no/such"', "Cannot open the database"),
        ('database_url = "postgresql:///x?host=/no/such&typo=1"', "Cannot open the database"),
        ('database_url = "sqlite:////no/such/folder/db"', "Cannot create"),
        ('redis_url = "localhost"', "redis_url: must start with"),
        ("issuer = ", "config.toml: Invalid value"),
    ],
)
def test_a_bad_file_stops_the_server(serve, toml, expected):
    assert expected in serve(toml)


@pytest.mark.parametrize(
    ("name", "value", "expected"),
    [
        ("PAIFANG_DATABSE_URL", "hunter2", "the nearest is PAIFANG_DATABASE_URL."),
        ("PAIFANG_ISSUER__X", "hunter2", "there is no such setting"),
        ("PAIFANG_ALLOW_HTTP_REDIRECTS", "perhaps", "allow_http_redirects"),
        ("PAIFANG_APIS", "hunter2", "apis: put it in config.toml"),
    ],
)
def test_a_bad_variable_stops_the_server(serve, name, value, expected):
    assert expected in serve(**{name: value})


def test_unusable_files_stop_the_server(serve, tmp_path):
    (tmp_path / "paifang.db").write_text("This is not a database. " * 20)
    assert "not a database" in serve()

    (tmp_path / "secret_key").unlink()
    (tmp_path / "secret_key").mkdir()
    assert "Cannot read" in serve()


@pytest.mark.slow
def test_the_real_process_prints_one_line(tmp_path):
    result = Instance(tmp_path, PAIFANG, isuer="https://id.example").run("serve")

    assert (result.returncode, result.stdout) == (1, "")
    assert result.stderr == (
        "Error: Bad setting PAIFANG_ISUER: there is no such setting;"
        " the nearest is PAIFANG_ISSUER.\n"
    )


def test_other_peoples_variables_are_let_be(tmp_path, monkeypatch):
    monkeypatch.setenv("PAIFANG_WIKI_SECRET", "for secret_env")
    monkeypatch.setenv("PAIFANG_PORT", "tcp://192.0.2.1:80")
    monkeypatch.setenv("PAIFANG_PORT_80_TCP_ADDR", "192.0.2.1")
    monkeypatch.setenv("PAIFANG_REDIS_SERVICE_HOST", "192.0.2.2")

    assert load_settings(instance=tmp_path).issuer == "http://localhost:8000"
