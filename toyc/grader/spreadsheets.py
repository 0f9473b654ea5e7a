"""Any file that may hold a table, as lines of text. A workbook gives one text for each sheet."""

from __future__ import annotations

import re
from html.parser import HTMLParser

from toyc.grader.uploads import Upload
from toyc.support.errors import Source, ToycError, either
from toyc.support.files import tidy
from toyc.support.formats.workbook_reading import read_workbook, with_tabs

WORKBOOKS, WEB_PAGES = (".xlsx", ".xlsm", ".ods"), (".html", ".htm")
TEXTS = (".csv", ".tsv", ".md", ".markdown", ".txt")
_SCRATCH = re.compile(r"scratch|draft|note|rough|work|copy|old|try|\(\d+\)", re.IGNORECASE)
#: What toyc calls the one sheet of a workbook that it writes.
_OUR_SHEET = "Sheet"


class NoTable(ToycError):
    """Nothing in the file looks like an answer. Beside a file that has one, it does no harm."""


def sheets_of(file: Upload, is_named: bool = False) -> list[Source]:
    """The likeliest sheet comes first. A file that the user has `named` may have any ending."""
    if file.ending in WORKBOOKS:
        sheets = read_workbook(file.name, file.read(), file.ending)
        titles = sorted(sheets, key=lambda t: (t != _OUR_SHEET, bool(_SCRATCH.search(t))))
        names = {t: f"{file.name} ({t})" if titles[1:] else file.name for t in titles}
        return [Source(names[title], _tidied(sheets[title])) for title in titles]
    if file.ending == ".zip":
        file.read()  # If it is damaged, that is the thing to say.
    if not (is_named or file.ending in (*TEXTS, *WEB_PAGES)):
        advice = f"it reads {either(['.xlsx', '.ods', '.csv', '.md'])}, also in one .zip"
        raise NoTable(str(file.error(f"toyc cannot read a table from this kind of file; {advice}")))
    text = file.text().text
    return [Source(file.name, _tidied(_WebPage(text).text if file.ending in WEB_PAGES else text))]


def _tidied(text: str) -> str:
    """Also within quotation marks, which here enclose a cell. The wide commas and semicolons of
    East Asian keyboards stay, as a spreadsheet does not take them for the end of a cell."""
    return re.sub('[^"，；]+', lambda part: tidy(part[0]), text)


class _WebPage(HTMLParser):
    """What a student has typed or pasted into Moodle or Canvas."""

    def __init__(self, markup: str) -> None:
        super().__init__()
        self.text = ""
        #: The cells so far, inside a row of a table.
        self._row: list[str] | None = None
        self.feed(markup)
        self.close()

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag == "tr":
            self._row = []
        elif tag in ("td", "th") and self._row is not None:
            self._row.append("")
        elif tag in ("p", "br", "div", "table"):
            self.handle_data("\n")

    def handle_endtag(self, tag: str) -> None:
        if tag == "tr" and self._row is not None:
            self.text += with_tabs([[cell.strip() for cell in self._row]])
            self._row = None

    def handle_data(self, data: str) -> None:
        if self._row is None:
            self.text += data
        elif self._row:
            self._row[-1] += data
