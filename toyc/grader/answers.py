"""The marks for all that one student has handed in: the table is found among their files."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from toyc.grader.causes import FOLLOWS, SLIP
from toyc.grader.forms import CellPlace
from toyc.grader.gradebook import Row
from toyc.grader.marking import Exercise
from toyc.grader.marks import NOT_UNDERSTOOD, REVEALED, Marks
from toyc.grader.record import Record, as_flags, record_of
from toyc.grader.sheets import filled_in
from toyc.grader.spreadsheets import NoTable, sheets_of
from toyc.grader.students import Submission
from toyc.support.errors import Source, ToycError, first_line

COLUMNS = ("cells", "right", "wrong", "slips", "follow", "not understood")
NOTHING = "handed in nothing"

#: Sets the exercise for a table, which may say itself what it answers.
Setter = Callable[[Record, Source], Exercise]


class Answer(NamedTuple):
    student: Submission
    #: The sheets of each file that could be opened, and why the others could not.
    files: list[list[Source]]
    failures: list[ToycError]


class Marked(NamedTuple):
    marks: Marks
    file: str
    is_blank: bool
    notes: list[str]


def opened(student: Submission, is_named: bool = False) -> Answer:
    answer = Answer(student, [], [])
    for file in student.files:
        try:
            answer.files.append(sheets_of(file, is_named and file.name == str(file.on_disk)))
        except ToycError as error:
            answer.failures.append(error)
    return answer


def marked(answer: Answer, exercise_for: Setter) -> Marked:
    """Notes and an untouched blank do no harm. Of two tables that differ, none is chosen."""
    tables = list[Marked]()
    failures = list(answer.failures)
    for sheets in answer.files:
        try:
            tables.append(_marked_file(sheets, exercise_for))
        except ToycError as error:
            failures.append(error)
    serious = [error for error in failures if not isinstance(error, NoTable)]
    filled = [table for table in tables if not table.is_blank]
    if not filled and (serious or not tables):
        raise [*serious, *failures, ToycError(NOTHING)][0]
    if len({(table.marks.cells, *table.marks.wrong) for table in filled}) > 1:
        each = " and ".join(f"{table.file} ({table.marks.score})" for table in filled)
        raise ToycError(f"handed in tables that differ, {each}; keep one of them")
    chosen = (filled or tables)[0]
    chosen.notes.extend(f"not marked: {first_line(e)}" for e in (serious if filled else failures))
    return chosen


def _marked_file(sheets: Sequence[Source], exercise_for: Setter) -> Marked:
    """Tables may lie on several sheets. Where two have the same cell, the earlier one counts."""
    first = sheets[0] if sheets else Source("the workbook", "")
    record = record_of(first)
    exercise = exercise_for(record, first)
    cells: dict[CellPlace, str] = {}
    notes = _notes_on(record)
    absent = list[NoTable]()
    has_a_table = False
    for sheet in sheets or [first]:
        is_answered = any(cells.values())
        try:
            own = filled_in(sheet, exercise.forms)
        except NoTable as error:
            absent.append(error)
            continue
        except ToycError:
            if is_answered:
                continue  # It is scratch work.
            raise
        if is_answered and any(text and cells.get(at, text) != text for at, text in own.items()):
            notes.append(f"{sheet.name} also holds a table, which was not marked")
        else:
            cells = own | cells if is_answered else cells | own
        has_a_table = True
    if not has_a_table:
        raise absent[0]
    return Marked(exercise.mark(cells, record.revealed), first.name, not any(cells.values()), notes)


def _notes_on(record: Record) -> list[str]:
    """The teacher must see what the student's file has decided."""
    options = dict(record.options)
    if options.get("integers") == "unbounded":
        del options["integers"]  # It goes without saying.
    notes = [f"answers only for {record.function}"] if record.function else []
    return [*notes, f"saved with {as_flags(options)}"] if options else notes


def row_of(student: str, found: Marked, notes: Sequence[str] = ()) -> Row:
    marks, causes = found.marks, found.marks.causes
    counts = (
        marks.cells,
        marks.cells - len(marks.wrong),
        len(marks.wrong) - causes[NOT_UNDERSTOOD],
        causes[SLIP],
        causes[FOLLOWS],
        causes[NOT_UNDERSTOOD],
    )
    notes = [*notes, *found.notes]
    if causes[REVEALED]:
        notes.append(f"{causes[REVEALED]:,} revealed")
    if marks.is_a_worse_solution:
        notes.append(f"solves the equations, but is not the {marks.best} solution")
    else:
        # A cell that was not understood needs the teacher's eye, so it is named first.
        cells = sorted(marks.wrong.values(), key=lambda cell: cell.cause != NOT_UNDERSTOOD)
        notes += [cell.lines()[0] for cell in cells if cell.cause not in (FOLLOWS, REVEALED)][:1]
    details = marks.to_json() | {"file": found.file}
    return Row(student, dict(zip(COLUMNS, counts)), notes, details, not marks.wrong)


def row_without_marks(student: str, why: str, notes: Sequence[str] = ()) -> Row:
    return Row(student, {}, [*notes, why], {"error": why})


def row_for(student: str, answer: Answer, exercise_for: Setter, notes: Sequence[str] = ()) -> Row:
    notes = [*notes, "late"] if answer.student.is_late else notes
    try:
        return row_of(student, marked(answer, exercise_for), notes)
    except ToycError as error:
        return row_without_marks(student, first_line(error), notes)
