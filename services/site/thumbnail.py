"""Reads an image from standard input, and writes its middle as a small square PNG.

It runs as a process of its own: a large picture takes hundreds of MB to decode, and a decoder that
crashes or hangs must not take a worker with it.
"""

import sys
from io import BytesIO

MAX_SIDE = 4096
SIDE = 256
# No SVG: it can hold scripts.
FORMATS = ("PNG", "JPEG", "GIF", "WEBP")
# Exit codes.
TOO_LARGE, UNREADABLE = 10, 11


def main() -> int:
    # Imported here, since workers import this module for its constants.
    from PIL import Image, ImageOps

    try:
        with Image.open(BytesIO(sys.stdin.buffer.read()), formats=FORMATS) as picture:
            # Judged from the header, since a small file can unpack to gigabytes.
            if max(picture.size) > MAX_SIDE:
                return TOO_LARGE
            picture.draft("RGB", (SIDE, SIDE))
            upright = ImageOps.exif_transpose(picture).convert("RGBA")
    except Image.DecompressionBombError:
        return TOO_LARGE
    except Exception:
        # Each of Pillow's decoders has its own ways of failing on a damaged file.
        return UNREADABLE
    square = ImageOps.fit(upright, (SIDE, SIDE))
    square.info.clear()
    square.save(sys.stdout.buffer, "PNG")
    return 0


if __name__ == "__main__":
    sys.exit(main())
