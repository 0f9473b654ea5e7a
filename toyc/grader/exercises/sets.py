"""A set of exercises on disk.

exercise.json     the analysis, its options, and the students
sheets/NAME.*     to hand out: the program, and the sheet as .xlsx, .csv and .tex
keys/NAME.*       the right table
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections.abc import Mapping, Sequence
from itertools import chain, count
from pathlib import Path
from typing import Any, NamedTuple

from passes.analyses.book.label_flow import LabelFlow
from toyc.analyzer import analyze
from toyc.analyzer.results import AnalysisResult
from toyc.analyzer.settings import UNBOUNDED
from toyc.grader.exercises.choosing import programs_for
from toyc.grader.exercises.paper import paper_sheet
from toyc.grader.forms import forms_of
from toyc.languages.program import parse
from toyc.support.errors import Source, usage_error
from toyc.support.files import read_source, write_atomically
from toyc.support.formats.tables import Table, render
from toyc.support.formats.workbooks import as_workbook
from toyc.views.analyses import answer_tables

MANIFEST = "exercise.json"
_SHEET_OF = re.compile(r"Sheet ([\w-]+)\.w")
#: Excel takes a CSV file for UTF-8 only if it starts with this.
_BYTE_ORDER_MARK = "\ufeff"
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class ExerciseSet(NamedTuple):
    folder: Path
    analysis: str
    options: dict[str, Any]
    #: For the name of each program, whose it is.
    students: dict[str, str]

    def program(self, name: str) -> Path:
        return self.folder / "sheets" / f"{name}.w"

    def program_for(self, student: str, sheet: Source) -> str:
        """The one that the sheet names, or else the one that its file or folder is called."""
        if (stated := _SHEET_OF.search(sheet.text)) and stated[1] in self.students:
            return stated[1]
        for called in (Path(sheet.name).stem, student):
            words = f"{file_name(called)}_".casefold()
            fitting = [name for name in self.students if words.startswith(f"{name}_".casefold())]
            if fitting:
                return max(fitting, key=len)
        raise sheet.error(
            "it does not say which sheet it is; call the file as its program is called"
        )


def file_name(student: str) -> str:
    name = (
        re.sub(r"[^\w-]+", "_", unicodedata.normalize("NFC", student)).strip("_-")[:60] or "student"
    )
    return name + "_" * bool(_RESERVED.fullmatch(name))


def read_set(folder: Path) -> ExerciseSet:
    source = read_source(folder / MANIFEST)
    try:
        stored = json.loads(source.text)
        return ExerciseSet(
            folder, stored["analysis"], dict(stored["options"]), dict(stored["students"])
        )
    except (ValueError, KeyError, TypeError):
        raise source.error("this is not what `toyc exercise` wrote", 1, 1) from None


def write_set(
    folder: Path,
    analysis: str,
    students: Sequence[str],
    seed: int,
    options: dict[str, Any],
    plugins: Sequence[str],
) -> None:
    names: dict[str, str] = {}
    for student in students:
        stem, taken = file_name(student), {name.casefold() for name in names}
        numbered = chain([stem], (f"{stem}-{n}" for n in count(2)))
        names[next(name for name in numbered if name.casefold() not in taken)] = student
    options = options | {"integers": options.get("integers") or _integers_of(folder)}
    manifest = {"analysis": analysis, "seed": seed, "options": options, "students": names}
    files: dict[str, str | bytes] = {MANIFEST: json.dumps(manifest, ensure_ascii=False, indent=2)}
    options = options | {"plugins": plugins}
    for name, text in zip(names, programs_for(analysis, seed, options)):
        files |= _files(name, names[name], text, analyze(parse(text), analysis, **options))
    _refuse_to_replace(folder, files)
    for path, content in files.items():
        try:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise usage_error(f"cannot write into {folder}: {error.strerror}") from None
        if not (path.startswith("sheets") and (folder / path).exists()):
            write_atomically(folder / path, content)


def _integers_of(folder: Path) -> str:
    """A set that grows keeps the integers that it was made with."""
    earlier = read_set(folder).options if (folder / MANIFEST).exists() else {}
    return str(earlier.get("integers", UNBOUNDED))


def _files(name: str, student: str, text: str, result: AnalysisResult) -> dict[str, str | bytes]:
    forms = forms_of(result, answer_tables(result))
    blanks, keys = [form.blank() for form in forms], [form.table for form in forms]
    heading = Table(f"Sheet {name}.w", [], [[line] for line in text.splitlines()])
    title, flow = f"{student}: {result.analysis}", LabelFlow(parse(text).module.main)
    return {
        f"sheets/{name}.w": text,
        f"sheets/{name}.xlsx": as_workbook([heading, *blanks]),
        f"sheets/{name}.csv": f"{_BYTE_ORDER_MARK}{heading.title}\n{render(blanks, 'csv')}",
        f"sheets/{name}.tex": paper_sheet(title, text, flow, blanks),
        f"keys/{name}.xlsx": as_workbook([heading, *keys]),
        f"keys/{name}.csv": f"{_BYTE_ORDER_MARK}{heading.title}\n{render(keys, 'csv')}",
    }


def _refuse_to_replace(folder: Path, files: Mapping[str, str | bytes]) -> None:
    """A set may grow, but a program that was handed out must stay as it is."""
    for path, content in files.items():
        is_kept = path.endswith(".w") and (folder / path).is_file()
        if is_kept and read_source(folder / path).text != content:
            raise usage_error(f"{folder / path} holds another program already; name another folder")
    if (folder / MANIFEST).exists():
        earlier, new = read_set(folder), json.loads(files[MANIFEST])
        is_the_same = (earlier.analysis, earlier.options) == (new["analysis"], new["options"])
        if not (is_the_same and earlier.students.keys() <= new["students"].keys()):
            raise usage_error(f"{folder} holds another exercise already; name another folder")
