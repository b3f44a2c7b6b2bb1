from io import BytesIO

import webtest
from PIL import Image


def picture(kind="PNG", size=(300, 200), **options):
    """An image file to put in a form's file field."""
    file = BytesIO()
    Image.new("RGB", size, "teal").save(file, kind, **options)
    return webtest.Upload(f"picture.{kind.lower()}", file.getvalue())
