import pytest
from click.testing import CliRunner

from paifang import importing
from paifang.cli import cli


@pytest.fixture
def run_import(site, tmp_path, monkeypatch):
    """Run the command on the `site`, with a file's text or bytes."""
    monkeypatch.setattr(importing, "instance_context", site.context)

    def run(content, *options, forum="discuz", status=0):
        path = tmp_path / "members.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        arguments = ["user", "import", str(path), f"--format={forum}", *options]
        result = CliRunner().invoke(cli, arguments, catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return run
