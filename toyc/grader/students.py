"""Who has handed in which files.

In a class's folder, a student is a folder or the stem of a file. Moodle and Canvas put a name and a
number before the name of each file, so all that has one name and number is one student's.
"""

from __future__ import annotations

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path, PurePosixPath
from typing import NoReturn

from toyc.grader.gradebook import holds_our_marks
from toyc.grader.uploads import Upload, is_litter, unpacked, upload_at, uploads_in
from toyc.support.errors import ToycError
from toyc.support.files import PathLike

_MOODLE = re.compile(r"(?P<name>.+?)_(?P<number>\d+)_assignsubmission_[a-z]+_?(?P<file>.*)")
_CANVAS = re.compile(
    r"(?P<name>[^_]+)_(LATE_)?(?P<number>\d+)_(\d+_|(?=(text|link)\.html$))(?P<file>.+)"
)
_LATE = "_LATE_"


@dataclass(eq=False)
class Submission:
    """All that one student has handed in."""

    name: str
    #: Theirs in Moodle or Canvas.
    number: str = ""
    files: list[Upload] = field(default_factory=list)
    is_late: bool = False
    #: What a row calls them. That is their name, unless another has it too.
    title: str = ""


def is_one_answer(answers: Sequence[str]) -> bool:
    """Is it one student's file, and not a class?"""
    if len(answers) > 1 or os.path.isdir(answers[0]):
        return False
    return not _is_a_class(upload_at(Path(answers[0])))


def _is_a_class(file: Upload) -> bool:
    """A student's own archive has one table or plugin, and perhaps some notes."""
    if file.ending == ".zip":
        with suppress(ToycError):
            members = unpacked(file, is_of_a_class=True)
            works = {m.path.with_suffix("") for m in members if m.ending not in (".txt", ".pdf")}
            return len(works) > 1 or any(_MOODLE.fullmatch(m.path.parts[0]) for m in members)
    return False


def submissions_in(answers: Sequence[str], but: Iterable[PathLike] = ()) -> list[Submission]:
    """`answers` are files and folders. Among them may lie the teacher's own, which `but` names."""
    own = {os.path.realpath(path) for path in but}
    found: dict[tuple[object, ...], Submission] = {}
    for answer in map(Path, answers):
        for entry, file in _entries(answer, may_be_a_class=len(answers) == 1):
            is_in_a_folder = file is not None and file.on_disk != answer
            if file and is_in_a_folder and os.path.realpath(file.on_disk) in own:
                continue
            if file and file.name != str(answer) and holds_our_marks(file):
                continue
            student, file = _whose(entry, file)
            home = answer if answer.is_dir() else answer.parent
            known = found.setdefault((home, student.name, student.number), student)
            known.is_late |= student.is_late
            known.files += _contents(file) if file else []
    _give_titles(list(found.values()))
    return list(found.values())


def _entries(answer: Path, may_be_a_class: bool) -> Iterator[tuple[str, Upload | None]]:
    """Each file, with the name of the entry at the top that holds it. An empty folder has none."""
    if answer.is_dir():
        files = uploads_in(answer)
        folders = [entry.name for entry in sorted(answer.iterdir()) if entry.is_dir()]
        is_empty = {name: not uploads_in(answer / name) for name in folders}
        empty = [name for name in folders if is_empty[name] and not is_litter(PurePosixPath(name))]
    elif may_be_a_class and _is_a_class(upload_at(answer)):
        files, empty = unpacked(upload_at(answer), is_of_a_class=True), []
        # To pack a folder is to put it into the archive, with all that it holds.
        if len({file.path.parts[0] for file in files}) == 1 and not _is_named(files[0]):
            files = [file._replace(path=PurePosixPath(*file.path.parts[1:])) for file in files]
    else:
        files, empty = [upload_at(answer)], []
    yield from ((file.path.parts[0], file) for file in files)
    yield from ((name, None) for name in empty)


def _is_named(file: Upload) -> bool:
    return bool(_MOODLE.fullmatch(file.path.parts[0]))


def _whose(entry: str, file: Upload | None) -> tuple[Submission, Upload | None]:
    """The student, and the file under the name that they gave it."""
    is_a_folder = file is None or len(file.path.parts) > 1
    named = _MOODLE.fullmatch(entry) or (None if is_a_folder else _CANVAS.fullmatch(entry))
    if named:
        student = Submission(named["name"], named["number"], is_late=_LATE in entry)
    else:
        student = Submission(entry if is_a_folder else PurePosixPath(entry).stem)
    if file and is_a_folder:
        file = file._replace(path=PurePosixPath(*file.path.parts[1:]))
    elif file and named and named["file"]:
        file = file._replace(path=PurePosixPath(named["file"]))
    return student, file


def _contents(file: Upload) -> list[Upload]:
    """An archive that cannot be opened says why when it is read."""
    try:
        return unpacked(file) if file.ending == ".zip" else [file]
    except ToycError as error:
        return [file._replace(read=partial(_fail, error))]


def _fail(error: ToycError) -> NoReturn:
    raise error


def _give_titles(submissions: Sequence[Submission]) -> None:
    names = Counter(student.name for student in submissions)
    for student in submissions:
        student.title = student.name
        if names[student.name] > 1 and (student.number or student.files):
            student.title += f" ({student.number or student.files[0].name})"
