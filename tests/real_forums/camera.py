"""The guide's pictures."""

from io import BytesIO

from PIL import Image

MARGIN = 8


class Camera:
    """With no folder, it takes none."""

    def __init__(self, folder):
        self.folder = folder

    def take(self, visitor, name, *selectors):
        """The smallest rectangle around all that the selectors match."""
        page = visitor.page
        for selector in selectors:
            # Also when it takes none, so that a page cannot leave its picture behind unnoticed.
            page.locator(selector).first.wait_for()
        if not self.folder:
            return
        page.wait_for_load_state()
        page.mouse.move(0, 0)
        page.evaluate("scrollTo(0, 0); document.activeElement.blur()")
        boxes = [each.bounding_box() for it in selectors for each in page.locator(it).all()]
        edges = (
            max(0, min(box["x"] for box in boxes) - MARGIN),
            max(0, min(box["y"] for box in boxes) - MARGIN),
            max(box["x"] + box["width"] for box in boxes) + MARGIN,
            max(box["y"] + box["height"] for box in boxes) + MARGIN,
        )
        picture = Image.open(BytesIO(page.screenshot(full_page=True))).convert("RGB").crop(edges)
        path = self.folder / visitor.language / f"{name}.png"
        path.parent.mkdir(parents=True, exist_ok=True)
        picture.quantize(256).save(path, optimize=True)
