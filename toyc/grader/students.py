"""Whose answer each file in a folder is."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from toyc.grader.sheets import read_sheet
from toyc.support.errors import ToycError, usage_error

ENDINGS = (".xlsx", ".csv", ".tsv", ".md", ".markdown", ".txt")
#: What systems and office programs leave in a folder.
_LITTER = (".", "~$", "__MACOSX")
_OUR_MARKS = re.compile(r"(\W*Marks\s*\W*)?student\W+(program\W+)?cells\W+right")


def students_in(answers: Sequence[str]) -> dict[str, Path]:
    """A student is called as their folder is, or their file. One without a table has the folder."""
    found: dict[str, Path] = {}
    for answer in map(Path, answers):
        entries = _visible(answer.iterdir()) if answer.is_dir() else []
        named = [pair for entry in entries for pair in _answers_of(entry)]
        if answer.is_dir() and not any(path.is_file() for _, path in named):
            raise usage_error(f"{answer} has no answers; they end in {', '.join(ENDINGS)}")
        for name, path in named if answer.is_dir() else [(answer.stem, answer)]:
            found[str(path) if name in found else name] = path
    return found


def _visible(paths: Iterable[Path]) -> list[Path]:
    return sorted(path for path in paths if not path.name.startswith(_LITTER))


def _answers_of(entry: Path) -> list[tuple[str, Path]]:
    if not entry.is_dir():
        return [(entry.stem, entry)] * _is_an_answer(entry)
    paths = [path for path in _visible(entry.rglob("*")) if _is_an_answer(path)]
    if len(paths) < 2:
        return [(entry.name, paths[0] if paths else entry)]
    return [(path.relative_to(entry.parent).as_posix(), path) for path in paths]


def _is_an_answer(path: Path) -> bool:
    return path.is_file() and path.suffix.lower() in ENDINGS and not _holds_our_marks(path)


def _holds_our_marks(path: Path) -> bool:
    with suppress(ToycError):
        return bool(_OUR_MARKS.match(read_sheet(path).text[:200].replace("\t", ",")))
    return False
