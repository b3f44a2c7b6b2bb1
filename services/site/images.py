"""Uploaded logos and avatars. Each is decoded and drawn again, so only its pixels are kept."""

import logging
import subprocess
import sys

from sqlalchemy import delete

from core.i18n import _
from core.runtime import settings
from core.serving import waiting
from core.storage.database import db
from models import Image
from services.errors import InvalidInput
from services.site import thumbnail

MAX_BYTES = 2 * 1024 * 1024
MAX_AT_ONCE = 4
SECONDS = 20

log = logging.getLogger("paifang.images")


def url(image_id: str) -> str:
    return f"{settings.issuer}/images/{image_id}.png"


def find(image_id: str) -> bytes | None:
    image = db.session.get(Image, image_id) if image_id.isalnum() else None
    return image.data if image else None


def replace(old_id: str | None, upload: bytes | None, *, field: str) -> str | None:
    """Put the upload, if any, in an image's place, and return its ID. The caller commits."""
    image = None if upload is None else Image(data=_thumbnail_of(upload, field))
    if old_id:
        db.session.execute(delete(Image).where(Image.id == old_id))
    if image is None:
        return None
    db.session.add(image)
    db.session.flush()
    return image.id


def _thumbnail_of(upload: bytes, field: str) -> bytes:
    status, drawn = (
        _run_thumbnail(upload) if len(upload) <= MAX_BYTES else (thumbnail.TOO_LARGE, b"")
    )
    if status == thumbnail.TOO_LARGE:
        problem = _(
            "Use an image of at most 2 MB, and at most %(side)d pixels on each side.",
            side=thumbnail.MAX_SIDE,
        )
        raise InvalidInput(**{field: problem})
    if status != 0:
        problem = _("This is not a PNG, JPEG, GIF or WebP image, or it is damaged.")
        raise InvalidInput(**{field: problem})
    return drawn


def _run_thumbnail(upload: bytes) -> tuple[int, bytes]:
    command = [sys.executable, "-P", thumbnail.__file__]
    try:
        with waiting.aside({"images": MAX_AT_ONCE}):
            done = subprocess.run(command, input=upload, capture_output=True, timeout=SECONDS)  # noqa: S603
    except subprocess.TimeoutExpired:
        return thumbnail.TOO_LARGE, b""
    if done.returncode not in (0, thumbnail.TOO_LARGE, thumbnail.UNREADABLE):
        log.error("Redrawing an image ended with %d: %r", done.returncode, done.stderr[-200:])
    return done.returncode, done.stdout
