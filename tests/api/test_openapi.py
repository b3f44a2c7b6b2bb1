"""The other tests here check each reply against the document. These check what it lists."""

import re

from openapi_spec_validator import validate


def operations(document):
    return {
        (method.upper(), path): operation
        for path, item in document["paths"].items()
        for method, operation in item.items()
    }


def test_it_is_valid_openapi(anyone):
    validate(anyone.document)


def test_it_lists_exactly_the_routes_of_the_api(site, anyone):
    served = {
        (method, re.sub(r"<(?:\w+:)?(\w+)>", r"{\1}", rule.rule))
        for rule in site.app.url_map.iter_rules()
        if rule.endpoint.startswith("api.")
        and rule.endpoint.split(".")[1] not in ("mastodon", "openapi")
        for method in rule.methods - {"HEAD", "OPTIONS"}
    }
    engine = {("POST", "/oauth2/authorize"), ("POST", "/oauth2/token"), ("GET", "/oauth2/userinfo")}

    assert set(operations(anyone.document)) == served | engine


def test_what_it_calls_protected_is_and_nothing_else(site, anyone):
    for (method, path), operation in operations(anyone.document).items():
        url = re.sub(r"{\w+}", "1", path)
        response = site.http.request(
            url, method=method, body=b"{}", content_type="application/json", status="*"
        )
        assert (response.status_int == 401) == bool(operation["security"]), (method, path)
        assert operation["summary"]
