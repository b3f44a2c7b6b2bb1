"""Paifang as a newcomer gets it. These install from the package index, and use the last commit."""

import subprocess
import sys
import zipfile

import pytest

from tests.support.live import ROOT, Instance, assert_whole_sign_in


def run(*command):
    subprocess.run([str(part) for part in command], check=True)


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", folder, ROOT)
    return next(folder.glob("*.whl"))


def test_the_wheel_adds_one_name_to_site_packages(wheel):
    with zipfile.ZipFile(wheel) as archive:
        names = {name.split("/")[0] for name in archive.namelist()}

    assert {name for name in names if not name.endswith(".dist-info")} == {"paifang"}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_paifang_serves(request, tmp_path, source):
    target = request.getfixturevalue("wheel") if source == "wheel" else f"git+{ROOT.as_uri()}"
    run(sys.executable, "-m", "venv", tmp_path / "venv")
    run(tmp_path / "venv/bin/pip", "install", "-q", "-c", ROOT / "requirements.txt", target)
    instance = Instance(tmp_path / "instance", [tmp_path / "venv/bin/paifang"], cwd=tmp_path)

    with instance.start():
        assert_whole_sign_in(instance, "alice")


def test_make_run_in_a_fresh_clone(tmp_path):
    run("git", "clone", "-q", ROOT, tmp_path / "clone")
    instance = Instance(tmp_path / "unused", cwd=tmp_path / "clone")
    instance.env = {}

    with instance.start(["make", "run", f"ARGS=--port={instance.port}"], seconds=600) as server:
        assert_whole_sign_in(instance, "alice")

    assert "/setup?token=" in server.log
    assert (tmp_path / "clone/instance/paifang.db").exists()
