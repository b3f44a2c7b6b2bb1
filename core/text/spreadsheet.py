"""CSV in which every cell stays text when a spreadsheet opens it."""

import csv
import re
from collections.abc import Iterable, Iterator
from io import StringIO

# What starts a formula. Where the separator is another, so does a sign after that separator.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])")


def lines(rows: Iterable[Iterable[str]]) -> Iterator[str]:
    # Without the mark, Excel reads the file in the machine's legacy encoding.
    yield "\ufeff"
    for row in rows:
        line = StringIO()
        csv.writer(line, quoting=csv.QUOTE_ALL).writerow(_FORMULA.sub(r"\1'", cell) for cell in row)
        yield line.getvalue()
