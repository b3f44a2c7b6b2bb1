"""The `paifang` command."""

import sys
from pathlib import Path


def main() -> None:
    # An installed wheel keeps the server's top-level modules here, out of site-packages.
    bundled = Path(__file__).parent / "server"
    if bundled.is_dir():
        sys.path.insert(0, str(bundled))

    from paifang.cli import cli

    cli(prog_name="paifang")
