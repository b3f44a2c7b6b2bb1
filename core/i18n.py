"""Translation. Catalogues are read from their `.po` source, so there is nothing to compile."""

from functools import cache
from io import BytesIO
from pathlib import Path
from typing import cast

import flask_babel
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from babel.support import NullTranslations, Translations

LANGUAGES = {"en": "English", "zh": "简体中文"}
TRANSLATIONS = Path(__file__).parent.parent / "translations"


class SourceDomain(flask_babel.Domain):
    def get_translations(self) -> NullTranslations:
        return _catalogue(language())


domain = SourceDomain()


def language() -> str:
    locale = flask_babel.get_locale()
    return locale.language if locale else "en"


def _(message: str, **values: object) -> str:
    """Translate into the language of the page being served."""
    return cast(str, domain.gettext(message, **values))


def N_(message: str) -> str:
    """Mark a message that is translated later, when the reader's language is known."""
    return message


@cache
def _catalogue(code: str) -> NullTranslations:
    source = TRANSLATIONS / f"{code}.po"
    if not source.exists():
        return NullTranslations()
    compiled = BytesIO()
    with source.open("rb") as file:
        write_mo(compiled, read_po(file))
    compiled.seek(0)
    return Translations(compiled)
