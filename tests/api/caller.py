import json
import re

import jsonschema

from tests.support.site import bearer


class Caller:
    """Calls the JSON API, and holds every exchange to what the OpenAPI document says of it."""

    def __init__(self, site, token=None):
        self.site, self.token = site, token
        self.document = site.http.get("/api/v1/openapi.json").json

    def __call__(self, method, url, status=200, **body):
        operation = self._operation(method, url.partition("?")[0])
        sent = (
            {"body": json.dumps(body).encode(), "content_type": "application/json"} if body else {}
        )
        headers = bearer(self.token) if self.token else {}
        response = self.site.http.request(
            url, method=method, headers=headers, status=status, **sent
        )
        if status < 400 and body:
            self._validate(body, operation["requestBody"])
        described = operation["responses"][str(status) if status < 400 else "default"]
        if status == 204:
            assert "content" not in described
            return None
        self._validate(response.json, described)
        return response.json

    def _operation(self, method, path):
        return next(
            item[method.lower()]
            for template, item in self.document["paths"].items()
            if method.lower() in item and re.fullmatch(re.sub(r"{\w+}", "[^/]+", template), path)
        )

    def _validate(self, value, described):
        schema = described["content"]["application/json"]["schema"]
        jsonschema.Draft202012Validator(
            {**schema, "components": self.document["components"]}
        ).validate(value)
