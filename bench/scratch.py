"""The scratch folder: what is slow to make, kept between runs and outside the checkout."""

import hashlib
import platform
import shutil
import sys
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

from bench.processes import ROOT, program, run

DJANGO = ["django-oauth-toolkit==3.4.1", "django==5.2.20", "oauthlib==4.0.1", "jwcrypto==1.6.4"]
OIDC_PROVIDER = ["oidc-provider@9.13.3", "ioredis@6.1.0"]
# oidc-provider supports only the newer long-term releases, which few systems ship.
NODE = "24.24.0"
NODE_PACKAGE = f"node-linux-{'arm64' if platform.machine() == 'aarch64' else 'x64'}"


def python_packages(scratch: Path, name: str, pins: list[str]) -> Path:
    """A folder for PYTHONPATH, so that all share one Python, gunicorn and cryptography."""
    shared = ROOT / "requirements.txt"
    install = [sys.executable, "-m", "pip", "install", "-q", "-c", shared, *pins, "--target"]
    recipe = [*pins, sys.version, shared.read_text()]
    return _cached(scratch, name, recipe, lambda folder: run([*install, folder]))


def node_packages(scratch: Path) -> Path:
    pins = [*OIDC_PROVIDER, f"{NODE_PACKAGE}@{NODE}"]
    install = [program("npm"), "install", "--no-package-lock", "--ignore-scripts", *pins]
    return _cached(scratch, "node", pins, lambda folder: run([*install, "--prefix", folder]))


def filled_instance(scratch: Path, users: int) -> Path:
    """A Paifang instance to copy from. It is made anew each week, before its sign-ins expire."""
    sources = [*ROOT.glob("migrations/versions/*.py"), ROOT / "bench/fill.py"]
    sources.append(ROOT / "bench/population.py")
    recipe = [datetime.now(UTC).strftime("%G-%V"), *(path.read_text() for path in sorted(sources))]
    fill = [sys.executable, "-m", "bench.fill", users]
    return _cached(scratch, f"instance-{users}", recipe, lambda folder: run([*fill, folder]))


def _cached(scratch: Path, name: str, recipe: list[str], make: Callable[[Path], object]) -> Path:
    folder, stamp = scratch / name, scratch / f"{name}.made"
    wanted = hashlib.sha256("\n".join(recipe).encode()).hexdigest()
    if not (folder.exists() and stamp.exists() and stamp.read_text() == wanted):
        print(f"Preparing {folder}", file=sys.stderr)
        stamp.unlink(missing_ok=True)
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        make(folder)
        stamp.write_text(wanted)
    return folder
