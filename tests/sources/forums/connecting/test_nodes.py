"""The saved forum on other processes, and after a restore."""

import pytest

from tests.sources.forums.connecting.conftest import PAGE, Owner
from tests.support.live import Instance, serving
from tests.support.site import PASSWORD, submit

pytestmark = pytest.mark.slow


def signs_in(instance):
    return instance.browser().sign_in("carol").status_int == 303


def test_it_holds_on_every_node_and_is_in_the_backup(instance, mariadb, board, new_user, tmp_path):
    second, restored = Instance(instance.folder), Instance(tmp_path / "restored")
    second.env, backup = instance.env | {"PAIFANG_ISSUER": instance.url}, tmp_path / "site.backup"
    with serving(instance, workers=2) as server, serving(second):
        create = "user", "create", "root", "--email=root@example.com", "--type=admin"
        assert instance.run(*create, "--password-stdin", stdin=PASSWORD).returncode == 0
        owner = Owner(instance.browser(), mariadb)
        owner.browser.sign_in("root")
        assert not signs_in(second)

        owner.save(owner.enter(**new_user("ALL ON bbs.*")), accepted=["writable"])

        assert all(signs_in(node) for node in (second, instance, instance, instance))
        assert "warn  The forum's database user can write" in instance.run("doctor").stdout
        assert instance.run("backup", str(backup)).returncode == 0
        submit(owner.browser.get(f"{PAGE}/disconnect").forms["confirm"], 303)
        assert not signs_in(second)
        assert "the forum's 0wn" not in server.log

    assert restored.run("restore", str(backup)).returncode == 0
    with serving(restored):
        assert signs_in(restored)
