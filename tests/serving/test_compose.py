"""What the compose file hands the container, as Compose itself works it out. No engine is used."""

import os
import shutil
import subprocess

import pytest
import yaml

from core.settings import load_settings
from tests.support.live import ROOT

NEEDED = "PAIFANG_ISSUER=https://id.example.com\nPOSTGRES_PASSWORD=p@ss/word\n"


@pytest.fixture
def container(tmp_path, monkeypatch):
    program = shutil.which("docker-compose")
    if program is None:
        pytest.skip("docker-compose is not on the PATH")

    def settings_with(lines):
        folder = tmp_path / "deploy"
        folder.mkdir()
        (folder / ".env").write_text(NEEDED + lines)
        # Debian's Compose is from before a file could name its project.
        text = (ROOT / "deploy/compose.yaml").read_text().replace("\nname: paifang\n", "\n")
        (folder / "compose.yaml").write_text(text)
        resolved = subprocess.check_output([program, "config"], cwd=folder)
        for name, value in yaml.safe_load(resolved)["services"]["paifang"]["environment"].items():
            monkeypatch.setenv(name, value)
        return load_settings(instance=tmp_path)

    return settings_with


def test_any_setting_in_the_env_file_reaches_the_container(container):
    settings = container("PAIFANG_MAIL__HOST=smtp.example\nPAIFANG_MAIL__SENDER=id@example.com\n")

    assert settings.mail.host == "smtp.example"
    assert settings.database_url.endswith("://paifang@postgres/paifang")
    assert os.environ["PGPASSWORD"] == "p@ss/word"
    assert settings.redis_url == "redis://redis:6379/0"


def test_the_env_file_outranks_the_compose_files_own_values(container):
    settings = container(
        "PAIFANG_DATABASE_URL=postgresql://db.example/id\nPAIFANG_REDIS_URL=redis://cache.example\n"
        "PAIFANG_TRUSTED_PROXIES=10.1.0.0/16\n"
    )

    assert settings.database_url.endswith("://db.example/id")
    assert settings.redis_url == "redis://cache.example"
    assert [str(network) for network in settings.trusted_proxies] == ["10.1.0.0/16"]
