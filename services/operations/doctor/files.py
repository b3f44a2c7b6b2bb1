"""The instance folder, its secrets and its disk."""

import os
import shlex
import shutil
from collections.abc import Iterator
from pathlib import Path

from core.settings import Settings
from services.check_result import CheckResult, fail, ok, warn
from services.operations import stores

MIN_FREE_BYTES = 500 * 1000**2


def check(settings: Settings) -> Iterator[CheckResult]:
    folder, database = settings.instance, stores.sqlite_file(settings)
    yield _folder(folder)
    for path in filter(None, [folder / "secret_key", database]):
        yield from _private(path, 0o077)
    changed = [folder / "run", *sorted(folder.glob("run/*.lock"))]
    if database:
        changed += [database, *(Path(f"{database}-{journal}") for journal in ("wal", "shm"))]
    for path in changed:
        if os.access(path, os.F_OK) and not os.access(path, os.W_OK):
            fix = "Give it to this user with chown, and let its owner write to it."
            yield fail(f"This user cannot change {path}.", fix)
    # It may hold passwords. It is often root's, and read by the server through its group.
    yield from _private(folder / "config.toml", 0o027)
    places = [_nearest(path) for path in (folder, database) if path]
    for place in {place.stat().st_dev: place for place in reversed(places)}.values():
        yield _disk(place)


def _folder(folder: Path) -> CheckResult:
    nearest = _nearest(folder)
    if not nearest.is_dir():
        return fail(f"{nearest} is not a folder.", "Set PAIFANG_INSTANCE to a folder.")
    if not os.access(nearest, os.R_OK | os.W_OK | os.X_OK):
        return fail(
            f"This user cannot write to {nearest}.",
            "Give it to this user with chown, or set PAIFANG_INSTANCE to a writable folder.",
        )
    if nearest != folder:
        return warn(
            f"There is no instance folder {folder}. The first start creates it.",
            "If Paifang has run before, set PAIFANG_INSTANCE to its folder.",
        )
    if folder.stat().st_mode & 0o022:
        return fail(
            f"Other users can replace the files in {folder}.",
            f"Run: chmod 700 {shlex.quote(str(folder))}",
        )
    return ok(f"The instance folder is {folder}.")


def _private(path: Path, forbidden: int) -> Iterator[CheckResult]:
    if _nearest(path) != path:
        return
    if not os.access(path, os.R_OK):
        yield fail(f"This user cannot read {path}.", "Give it to this user with chown.")
    # A folder that others cannot enter hides the file, whatever its own mode.
    elif path.stat().st_mode & forbidden and path.resolve().parent.stat().st_mode & 0o011:
        yield fail(f"{path} is open to other users.", f"Run: chmod 600 {shlex.quote(str(path))}")


def _disk(place: Path) -> CheckResult:
    free = shutil.disk_usage(place).free
    what = f"The disk of {place} has {free // 1000**2:,} MB free."
    if free < MIN_FREE_BYTES:
        return fail(what, "Free some space: on a full disk, nobody can sign in.")
    return ok(what)


def _nearest(path: Path) -> Path:
    """The path, or else the closest folder above it that this user can see."""
    return next(each for each in (path, *path.parents) if os.access(each, os.F_OK))
