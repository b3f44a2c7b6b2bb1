"""The instance folder: private files that are made once and shared by every process."""

import fcntl
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from core.settings import Settings, StartupError


def open_private(path: Path) -> int:
    """Open a file, creating it readable by its owner alone."""
    return os.open(path, os.O_RDWR | os.O_CREAT, 0o600)


@contextmanager
def writing_in(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise StartupError(
            f"Cannot write to {error.filename or folder}: {error.strerror}. Give it to this user"
            " with chown, or set PAIFANG_INSTANCE to a writable folder with room."
        ) from None


@contextmanager
def preparing(folder: Path) -> Iterator[None]:
    """Create the folder, and hold off other processes that are starting in it."""
    with writing_in(folder):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / "run").mkdir(mode=0o700, exist_ok=True)
        lock = open_private(folder / "run" / "start.lock")
    try:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield
    finally:
        os.close(lock)


def secret_key(settings: Settings) -> str:
    """The configured secret, or else the one generated at the first start."""
    if settings.secret_key:
        return settings.secret_key.get_secret_value()
    path = settings.instance / "secret_key"
    if not path.exists():
        # Renamed into place, so that a crash cannot leave half a key.
        draft = path.with_suffix(".new")
        with writing_in(settings.instance), os.fdopen(open_private(draft), "w") as file:
            file.write(secrets.token_hex(32))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    try:
        key = path.read_text(errors="replace").strip()
    except OSError as error:
        raise StartupError(f"Cannot read {path}: {error.strerror}.") from None
    if len(key) < 32:
        raise StartupError(f"{path} must hold at least 32 characters.")
    return key
