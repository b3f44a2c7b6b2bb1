"""The command line and the settings."""

import pytest
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext
from sqlalchemy import create_engine, text

from core.settings import StartupError, load_settings
from core.storage import schema
from core.storage.database import db
from models import Base
from tests.support.site import PASSWORD


def create_user(instance, name, *options):
    arguments = ["user", "create", name, f"--email={name}@example.com", "--password-stdin"]
    return instance.run(*arguments, *options, stdin=f"{PASSWORD}\n")


def assert_one_line(result, expected):
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    assert expected in line


def test_accounts_can_be_made_before_the_first_start_and_beside_a_server(instance):
    assert create_user(instance, "root", "--type=admin").returncode == 0

    with instance.start() as server:
        assert create_user(instance, "张三").returncode == 0
        assert_one_line(create_user(instance, "ROOT"), "not available")

        assert "/setup" not in server.log
        for name, status in (("root", 200), ("张三", 403)):
            browser = instance.browser()
            browser.sign_in(name)
            browser.get("/admin/settings", status=status)


def test_a_changed_secret_key_is_noticed(instance):
    create_user(instance, "alice")
    instance.env["PAIFANG_SECRET_KEY"] = "another key " * 4

    assert_one_line(create_user(instance, "bob"), "The secret key is not the one")


def test_a_database_from_a_newer_release_is_refused(instance):
    create_user(instance, "alice")
    url = instance.env.get("PAIFANG_DATABASE_URL", f"sqlite:///{instance.folder}/paifang.db")
    engine = create_engine(url.replace("postgresql:", "postgresql+psycopg:"))
    with engine.begin() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    engine.dispose()

    assert_one_line(instance.run("serve"), "newer than this Paifang")


def test_the_migrations_make_what_the_models_describe(site):
    with site.context(), db.engine.connect() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig"])
def test_the_environment_outranks_the_file(tmp_path, monkeypatch, encoding):
    toml = 'issuer = "https://file.example/"\r\nrate_limit_scale = 2\r\n'
    (tmp_path / "config.toml").write_text(toml, encoding=encoding)
    monkeypatch.setenv("PAIFANG_INSTANCE", str(tmp_path))
    monkeypatch.setenv("PAIFANG_RATE_LIMIT_SCALE", "3")
    monkeypatch.setenv("PAIFANG_CORS_ORIGINS", "https://a.example, https://b.example")

    settings = load_settings()

    assert (settings.issuer, settings.rate_limit_scale) == ("https://file.example", 3)
    assert settings.cors_origins == ["https://a.example", "https://b.example"]


@pytest.mark.parametrize(
    ("toml", "expected"),
    [
        (b'issuer = "id.example"', "issuer: must be an http"),
        (b'isuer = "https://id.example"', "isuer: there is no such setting"),
        (b'secret_key = "hunter2"', "secret_key"),
        (b'database_url = "mysql://me:hunter2@db/x"', "database_url: must be"),
        (b'database_url = "postgresql://me:hunter2/x"', "database_url: is not a valid URL"),
        (b'redis_url = "redis://:hunter2/x@localhost"', "redis_url: is not a valid URL"),
        (b'database_url = "postgresql://me:a@hunter2@db/x"', "database_url: is not a valid URL"),
        (b'database_url = "postgresql://me:hunter2@db/x?port=a"', "database_url: is not a valid"),
        (b'redis_url = "redis://:hunter2@localhost?ssl=true"', "redis_url: is not a valid URL"),
        (f"outbound_ca_file = '{__file__}'".encode(), "outbound_ca_file: must be .* PEM"),
        (b'instance = "elsewhere"', "set PAIFANG_INSTANCE"),
        (b'trusted_proxies = ["proxy.lan"]', "trusted_proxies"),
        (b"issuer = ", "Cannot read"),
        ("# 配置".encode("gbk"), "is not UTF-8"),
    ],
)
def test_a_bad_setting_is_named_and_its_secret_is_not(tmp_path, monkeypatch, toml, expected):
    (tmp_path / "config.toml").write_bytes(toml)
    monkeypatch.setenv("PAIFANG_INSTANCE", str(tmp_path))

    with pytest.raises(StartupError, match=expected) as caught:
        load_settings()

    assert "hunter2" not in str(caught.value)


def test_the_last_file_name_is_the_newest_migration():
    assert schema.newest_by_name() == schema.revisions()[0]
