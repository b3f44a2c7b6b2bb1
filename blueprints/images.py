from flask import Blueprint, Response, abort, make_response

from services.site import images

blueprint = Blueprint("images", __name__)


@blueprint.get("/images/<image_id>.png")
def show(image_id: str) -> Response:
    data = images.find(image_id) or abort(404)
    # A new upload gets a new ID, so what is at an address never changes.
    headers = {"Content-Type": "image/png", "Cache-Control": "public, max-age=31536000, immutable"}
    return make_response(data, headers)
