"""Form fields. They tidy what was typed, and leave judging it to the services."""

import json
import re
from contextlib import suppress
from typing import Any

import wtforms
from werkzeug.datastructures import FileStorage
from wtforms import widgets

from core.i18n import _


class TextField(wtforms.StringField):
    """Trimmed, and empty rather than None."""

    data: str

    def process(self, *args: Any, **kwargs: Any) -> None:
        super().process(*args, **kwargs)
        self.data = self.tidy(self.data or "")

    def process_formdata(self, valuelist: list[Any]) -> None:
        # A multipart body can put a file under any name.
        super().process_formdata([value for value in valuelist if isinstance(value, str)])

    def tidy(self, text: str) -> str:
        return text.strip()


class EmailField(TextField):
    """Not `type="email"`: Chromium would send `straße.de` as `strasse.de`, another domain."""

    def __init__(self, **kwargs: Any) -> None:
        typing = {"inputmode": "email", "autocapitalize": "none", "spellcheck": "false"}
        super().__init__(render_kw=typing, **kwargs)


class ParagraphField(TextField):
    widget = widgets.TextArea()


class PasswordField(TextField):
    widget = widgets.PasswordInput()

    def tidy(self, text: str) -> str:
        return text


class LinesField(ParagraphField):
    """A list, one item a line."""

    def process_data(self, value: list[str] | None) -> None:
        self.data = "\n".join(value or ())

    @property
    def lines(self) -> list[str]:
        return [line.strip() for line in self.data.splitlines() if line.strip()]


class JsonField(ParagraphField):
    """A JSON object, or nothing."""

    object: dict[str, Any] | None = None

    def process_data(self, value: dict[str, Any] | None) -> None:
        self.data = json.dumps(value, indent=2) if value else ""

    def pre_validate(self, form: Any) -> None:
        if self.data:
            with suppress(ValueError, RecursionError):
                self.object = json.loads(self.data)
            if not isinstance(self.object, dict):
                raise wtforms.ValidationError(_("Enter a JSON object, from { to }."))


class ChoiceField(TextField):
    """One of a few values. Its template draws the choices."""

    def __init__(self, *choices: str, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.choices = choices

    def pre_validate(self, form: object) -> None:
        if self.data not in self.choices:
            raise wtforms.ValidationError(_("Choose one of the options."))


class CheckboxesField(wtforms.SelectMultipleField):
    def pre_validate(self, form: object) -> None:
        pass


class UploadField(wtforms.FileField):
    """Its view needs `limits.takes_uploads`, and its form `enctype="multipart/form-data"`."""

    def read(self) -> bytes | None:
        """The file's contents, if one was chosen."""
        return self.data.read() if isinstance(self.data, FileStorage) and self.data else None


class NumberField(TextField):
    """A whole number, or nothing."""

    widget = widgets.NumberInput()

    def process_data(self, value: int | None) -> None:
        self.data = "" if value is None else str(value)

    def pre_validate(self, form: object) -> None:
        if not re.fullmatch("[0-9]{0,9}", self.data):
            raise wtforms.ValidationError(_("Enter a whole number."))

    @property
    def number(self) -> int | None:
        return int(self.data) if self.data else None
