"""Marking a class by the roll of its set of exercises: each student on it gets one row.

Two things tell whose an answer is: the name under which it was handed in, and the sheet that its
first line names. The name decides. The sheet only tells namesakes apart, or stands in for a name
that is not on the roll. Where neither settles it, the row says so, and nothing is guessed.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from contextlib import suppress

from anyascii import anyascii

from toyc.grader.answers import NOTHING, Answer, Setter, marked, row_for, row_without_marks
from toyc.grader.exercises.sets import ExerciseSet
from toyc.grader.gradebook import Row
from toyc.support.errors import Source, ToycError

_NAMELESS = re.compile(r"student\d+")
#: What tells apart the programs of namesakes, from the second on.
_NUMBERED = re.compile(r"-\d+$")
#: How German and Scandinavian names are spelled where their letters cannot be typed.
_DIGRAPHS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue", "ø": "oe", "å": "aa"})


class Roll:
    """A student is known here by the name of their program, since two may have one name."""

    def __init__(self, exercises: ExerciseSet, setter_for: Callable[[str], Setter]) -> None:
        self._exercises, self._names, self._setter_for = exercises, exercises.students, setter_for
        self._by_spelling: dict[str, list[str]] = {}
        by_latin_spelling: dict[str, list[str]] = {}
        for program, name in self._names.items():
            stem = program if name == program else _NUMBERED.sub("", program)
            for spelling in _spellings(name) | {"".join(_words(stem))}:
                self._by_spelling.setdefault(spelling, []).append(program)
            for spelling in _latin_spellings(name):
                by_latin_spelling.setdefault(spelling, []).append(program)
        # `Mueller` means Müller only if nobody is called Mueller.
        self._by_spelling = by_latin_spelling | self._by_spelling

    def program_of(self, answer: Answer) -> str:
        """The student whose answer it is. It raises a ToycError that says why, if that is open."""
        named = self._named_by(answer)
        stated = self._sheets_in(answer)
        agreeing = [program for program in stated if program in named]
        stems = {file.path.stem for file in answer.student.files if not stated}
        numbered = [program for program in named if program in stems and _NUMBERED.search(program)]
        for candidates in agreeing, numbered, named or stated:
            if len(candidates) == 1:
                return candidates[0]
        files = Source(", ".join(file.name for file in answer.student.files) or "it", "")
        if named:
            sheet = f"is {self._sheet_of(stated[0])}" if stated else "does not name its sheet"
            raise files.error(
                f"{len(named)} students are called {self._names[named[0]]}, and it {sheet}; "
                f"start the table with the line {' or '.join(f'`Sheet {p}.w`' for p in named)}"
            )
        if not answer.files:
            raise [*answer.failures, ToycError(NOTHING)][0]
        raise files.error(
            "it does not say which sheet it is; call the file as its program is called"
        )

    def own_part(self, answer: Answer, program: str) -> Answer:
        """Without the files that are another student's sheet. It raises if only those are there."""
        own = [sheets for sheets in answer.files if self._stated(sheets) in (None, program)]
        stated = self._sheets_in(answer)
        if stated and program not in stated:
            score = ""
            with suppress(ToycError):
                score = f", where it has {marked(answer, self._setter_for(stated[0])).marks.score}"
            name = self._names[program]
            raise ToycError(
                f"{name} has {program}.w, but this is {self._sheet_of(stated[0])}{score}"
            )
        return answer._replace(files=own)

    def rows(self, answers: Sequence[Answer]) -> list[Row]:
        """In the order of the roll, and then for the answers of those who are not on it."""
        handed_in: dict[str, list[Answer]] = {program: [] for program in self._names}
        unplaced: list[tuple[Answer, str]] = []
        for answer in answers:
            try:
                handed_in[self.program_of(answer)].append(answer)
            except ToycError as error:
                unplaced.append((answer, str(error).partition("\n")[0]))
        rows = dict[str, Row]()
        strangers = list[Row]()
        doubts = dict[str, list[str]]()
        for program, own in handed_in.items():
            if own:
                rows[program], *others = self._rows_for(program, own)
                strangers += others
        for answer, why in unplaced:
            absent = [program for program in self._named_by(answer) if program not in rows]
            for program in absent:
                doubts.setdefault(program, []).append(why)
            if not absent:
                row = row_without_marks(answer.student.title, why, ["not on the roll"])
                strangers.append(_with_program(row, None))
        for program in self._names.keys() - rows.keys():
            why = "; ".join(doubts.get(program, [NOTHING]))
            rows[program] = _with_program(row_without_marks(self._names[program], why), program)
        return [*(rows[program] for program in self._names), *strangers]

    def _rows_for(self, program: str, answers: list[Answer]) -> list[Row]:
        """The student's own row, and one for each other person who has handed in their sheet."""
        named = [answer for answer in answers if program in self._named_by(answer)]
        if len({answer.student.number for answer in named} - {""}) > 1:
            named = []  # Namesakes have handed in one sheet, and only one of them owns it.
        name, rows = self._names[program], []
        if named:
            files = [sheets for answer in named for sheets in answer.files]
            failures = [error for answer in named for error in answer.failures]
            rows.append(self._row(name, Answer(named[0].student, files, failures), program))
        for answer in answers:
            title = answer.student.title
            if answer in named:
                continue
            if len(answers) > 1:
                rivals = ", ".join(other.student.title for other in answers if other is not answer)
                why = f"this is {self._sheet_of(program)}, which {rivals} handed in too"
                rows.append(self._row(title, answer, program, why)._replace(is_right=False))
            elif _NAMELESS.fullmatch(name):
                rows.append(self._row(title, answer, program))
            else:
                rows.append(self._row(name, answer, program, f"handed in as {title}"))
        return rows

    def _row(self, student: str, answer: Answer, program: str, *notes: str) -> Row:
        try:
            own = self.own_part(answer, program)
        except ToycError as error:
            return _with_program(row_without_marks(student, str(error), notes), program)
        return _with_program(row_for(student, own, self._setter_for(program), notes), program)

    def _sheet_of(self, program: str) -> str:
        return f"the sheet of {self._names[program]} ({program}.w)"

    def _named_by(self, answer: Answer) -> list[str]:
        """Those whom the student's name fits, or else the name of one of their files."""
        student = answer.student
        for called in student.name, *(file.path.stem for file in student.files):
            words = _words(called)
            # Moodle and Canvas give the whole name. A file's name may go on, as in Ann_Lee_week1.
            is_whole = called is student.name and student.number
            lengths = [len(words)] if is_whole else range(len(words), 0, -1)
            for length in lengths:
                if fitting := self._by_spelling.get("".join(words[:length])):
                    return self._closest(fitting, called)
            if student.number and not all(map(_NAMELESS.fullmatch, self._names.values())):
                return []  # A file that is called after another student does not make it theirs.
        return []

    def _closest(self, fitting: list[str], called: str) -> list[str]:
        """Accents tell Lê from Le, where the file has them."""
        exact = [p for p in fitting if _letters(self._names[p]) == _letters(called)]
        return exact if exact and not called.isascii() else fitting

    def _sheets_in(self, answer: Answer) -> list[str]:
        return list(dict.fromkeys(filter(None, map(self._stated, answer.files))))

    def _stated(self, sheets: Sequence[Source]) -> str | None:
        return next(filter(None, map(self._exercises.program_named_in, sheets)), None)


def _with_program(row: Row, program: str | None) -> Row:
    cells, details = {**row.cells, "program": program or ""}, {**row.details, "program": program}
    return row._replace(cells=cells, details=details)


def _spellings(name: str) -> set[str]:
    """The family name may come first or last."""
    words = _words(name)
    return {"".join(words[n:] + words[:n]) for n in range(len(words))}


def _latin_spellings(name: str) -> set[str]:
    """With the letters a to z alone, as in Lukasz for Łukasz, and Mueller for Müller."""
    with_digraphs = unicodedata.normalize("NFC", name).casefold().translate(_DIGRAPHS)
    return _spellings(anyascii(name)) | _spellings(anyascii(with_digraphs))


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFC", name).casefold()))


def _words(name: str) -> list[str]:
    """In lower case and without accents, which Canvas drops."""
    letters = re.sub("[\u0300-\u036f'’]", "", unicodedata.normalize("NFKD", name)).casefold()
    return "".join(c if unicodedata.category(c)[0] in "LMN" else " " for c in letters).split()
