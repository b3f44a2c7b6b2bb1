"""WebTest's replies, with forms that are quicker to read.

WebTest parses a whole page, prints each form and parses that again. Here only the controls are
parsed, once.
"""

import re
from functools import cached_property
from types import SimpleNamespace

import webtest
from bs4 import BeautifulSoup

CONTROLS = re.compile(r"(?s)<(?:/?form|input)\b[^>]*>|<(button|select|textarea)\b.*?</\1>")


class Form(webtest.Form):
    def __init__(self, page, controls, tag):
        self.html, self.id, self.action = tag, tag.get("id"), tag.get("action", "")
        self.method = tag.get("method", "GET")
        self.enctype = tag.get("enctype", "application/x-www-form-urlencoded")
        # It looks there for controls that belong to the form by its id.
        self.response = SimpleNamespace(html=controls)
        self._parse_fields()
        self.response = page


class Page(webtest.TestResponse):
    @cached_property
    def forms(self):
        """By place, and by id."""
        assert "html" in self.content_type, self
        markup = "".join(control[0] for control in CONTROLS.finditer(self.testbody))
        controls = BeautifulSoup(markup, "html.parser")
        forms = [Form(self, controls, tag) for tag in controls("form")]
        return dict(enumerate(forms)) | {form.id: form for form in forms if form.id}


class Request(webtest.TestRequest):
    ResponseClass = Page
