"""A set of exercises on disk.

exercise.json     the analysis, its options, and the students
sheets/NAME.*     to hand out: the program, and the sheet as .xlsx, .csv and .tex
keys/NAME.*       the right table
"""

from __future__ import annotations

import json
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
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
_SHEET_OF = re.compile(r"Sheet (\S+?)\.w")
#: Excel takes a CSV file for UTF-8 only if it starts with this.
_BYTE_ORDER_MARK = "\ufeff"
_RESERVED = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)


class ExerciseSet(NamedTuple):
    folder: Path
    analysis: str
    options: dict[str, Any]
    #: For the name of each program, whose it is.
    students: dict[str, str]
    seed: int

    def program(self, name: str) -> Path:
        return self.folder / "sheets" / f"{name}.w"

    def program_named_in(self, sheet: Source) -> str | None:
        stated = _SHEET_OF.search(sheet.text)
        return stated[1] if stated and stated[1] in self.students else None

    @property
    def files(self) -> list[Path]:
        parts = (self.folder / part for part in ("sheets", "keys"))
        return [self.folder / MANIFEST, *(file for part in parts for file in part.glob("*"))]


def file_name(student: str) -> str:
    """It keeps letters and digits, and the marks with which many scripts write their vowels."""
    kept = (
        letter if unicodedata.category(letter)[0] in "LMN" or letter == "-" else " "
        for letter in unicodedata.normalize("NFC", student)
    )
    name = "_".join("".join(kept).split()).strip("_-")[:60] or "student"
    return f"{name}_" if _RESERVED.fullmatch(name) else name


def read_set(folder: Path) -> ExerciseSet:
    source = read_source(folder / MANIFEST)
    try:
        stored = json.loads(source.text)
        options = dict(stored["options"])
        if stored["analysis"] == "lcm" and "format" not in stored:
            options["by"] = "block"  # The first format has "label", which `lcm` did not heed.
        return ExerciseSet(
            folder,
            stored["analysis"],
            options,
            dict(stored["students"]),
            stored.get("seed", 0),
        )
    except (ValueError, KeyError, TypeError):
        raise source.error("this is not what `toyc exercise` wrote", 1, 1) from None


def _difference(earlier: ExerciseSet, analysis: str, options: dict[str, Any], seed: int) -> str:
    if earlier.analysis != analysis:
        return f"on {earlier.analysis}"
    if earlier.seed != seed:
        return f"made with --seed {earlier.seed}"
    return "made with other options" if earlier.options != options else ""


def write_set(
    folder: Path,
    analysis: str,
    students: Sequence[str],
    seed: int,
    options: dict[str, Any],
    plugins: Sequence[str],
) -> ExerciseSet:
    """A set may grow. Whoever is in it already keeps their program, and no file is replaced."""
    earlier = read_set(folder) if (folder / MANIFEST).exists() else None
    # A set that grows keeps the integers and the unit that it was made with.
    if earlier and options.get("by") is None:
        options = options | {"by": earlier.options.get("by")}
    integers = earlier.options.get("integers", UNBOUNDED) if earlier else UNBOUNDED
    options = options | {"integers": options.get("integers") or integers}
    if earlier and (difference := _difference(earlier, analysis, options, seed)):
        raise usage_error(
            f"{folder} holds another exercise already, {difference}; "
            "repeat its command to add students, or name another folder"
        )
    names = _with_the_late(earlier.students if earlier else {}, students)
    grown = ExerciseSet(folder, analysis, options, names, seed)
    options = options | {"plugins": plugins}
    files: dict[str, str | bytes] = {}
    for name, text in _programs(grown, earlier.students if earlier else {}, options).items():
        files |= _files(name, names[name], text, analyze(parse(text), analysis, **options))
    for path, content in files.items():
        try:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise usage_error(f"cannot write into {folder}: {error.strerror}") from None
        if not (folder / path).exists():
            write_atomically(folder / path, content)
    manifest = {"analysis": analysis, "seed": seed, "options": grown.options, "students": names}
    manifest["format"] = 2
    write_atomically(folder / MANIFEST, json.dumps(manifest, ensure_ascii=False, indent=2))
    return grown


def _with_the_late(earlier: Mapping[str, str], students: Sequence[str]) -> dict[str, str]:
    """By the name of each program. Those who are new come last, wherever the list has them."""
    names = dict(earlier)
    enrolled = Counter(earlier.values())
    taken = {name.casefold() for name in names}
    for student in students:
        if enrolled[student]:
            enrolled[student] -= 1
            continue
        stem = file_name(student)
        numbered = chain([stem], (f"{stem}-{n}" for n in count(2)))
        name = next(name for name in numbered if name.casefold() not in taken)
        names[name] = student
        taken.add(name.casefold())
    return names


def _programs(
    grown: ExerciseSet, earlier: Collection[str], options: Mapping[str, Any]
) -> dict[str, str]:
    """The nth student gets the nth program of the seed, unless they have one already."""
    paths = {name: grown.program(name) for name in grown.students}
    on_disk = {name: read_source(path).text for name, path in paths.items() if path.is_file()}
    handed_out = {text for name, text in on_disk.items() if name in earlier}
    fresh, texts = programs_for(grown.analysis, grown.seed, options), {}
    for name, text in zip(paths, fresh):
        if name in earlier and name in on_disk:
            text = on_disk[name]
        while name not in earlier and text in handed_out:
            text = next(fresh)
        if on_disk.get(name, text) != text:
            raise usage_error(f"{paths[name]} holds another program already; name another folder")
        texts[name] = text
    return texts


def _files(name: str, student: str, text: str, result: AnalysisResult) -> dict[str, str | bytes]:
    forms = forms_of(result, answer_tables(result))
    blanks = [form.blank() for form in forms]
    keys = [form.table for form in forms]
    heading = Table(f"Sheet {name}.w", [], [[line] for line in text.splitlines()])
    flow = LabelFlow(parse(text).module.main)
    return {
        f"sheets/{name}.w": text,
        f"sheets/{name}.xlsx": as_workbook([heading, *blanks]),
        f"sheets/{name}.csv": f"{_BYTE_ORDER_MARK}{heading.title}\n{render(blanks, 'csv')}",
        f"sheets/{name}.tex": paper_sheet(student, result.analysis, text, flow, blanks),
        f"keys/{name}.xlsx": as_workbook([heading, *keys]),
        f"keys/{name}.csv": f"{_BYTE_ORDER_MARK}{heading.title}\n{render(keys, 'csv')}",
    }
