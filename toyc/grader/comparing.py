"""The facts in each cell of one table: those that were typed, and the right ones."""

from __future__ import annotations

import re
from collections.abc import Iterator

from passes.analyses.framework.equations import SIDES
from passes.analyses.framework.monotone import Analysis, SetAnalysis
from passes.analyses.values.domains.value_analysis import ValueAnalysis
from toyc.grader.cells import Reading, Vocabulary, says_nothing, shape, typed_items, written_facts
from toyc.grader.choices import Cells, Versions, colouring
from toyc.grader.conditions import edges_in
from toyc.grader.forms import Form, side_of
from toyc.grader.notations import notation_of
from toyc.grader.values import CONTRADICTION, StateReader, in_normal_form

_COMMUTATIVE = ("+", "*", "=", "==", "!=")
#: Whatever is typed into these columns is a possible answer.
_FREE_COLUMNS = ("node", "colour")
_NAME = re.compile(r"[^\W\d][\w.]*")


class Comparison:
    def __init__(self, form: Form, typed: Cells, analysis: str) -> None:
        self._form, self._typed, self._solved = form, typed, form.solved
        columns, rows = form.table.columns, form.table.all_rows
        self._right = {
            (n, column): row[column] for n, row in enumerate(rows) for column in form.asked
        }
        if "colour" in columns:
            self._right = colouring(form, typed)
        self._versions = Versions(form, typed) if "instruction" in columns else None
        known = [fact for at, text in self._right.items() for fact in self._written(text, at[1])]
        variables = [var.name for var in self._solved.flow.function.variables()]
        #: Where the facts are drawn from the program, all the names that one can have.
        self._names: set[str] | None = None
        if isinstance(self._solved.analysis, SetAnalysis) and self._solved.state:
            known += self._solved.universe
            self._names = _names_in(*known, *variables, *(" ".join(row) for row in rows))
        known = list(dict.fromkeys(known))
        self._vocabulary, self._states = Vocabulary(known), None
        examples = [notation_of(form, column, analysis).example for column in form.asked]
        self._shapes = set(map(shape, [*known, *written_facts(", ".join(examples))]))
        if isinstance(self._solved.analysis, ValueAnalysis):
            self._states = StateReader(self._solved.analysis, variables, known)

    def cells(self) -> Iterator[tuple[tuple[int, int], tuple[Reading, list[str]]]]:
        """Of each cell that is marked: its row and column, what it says, and what is right."""
        columns, typed = self._form.table.columns, self._typed
        has_sides = not set(SIDES).isdisjoint(map(side_of, columns))
        answered = {column for _, column in typed}
        for (row, column), right in sorted(self._right.items()):
            text = typed.get((row, column), "")
            # Beside the answer, gen and kill are only the working.
            is_working = columns[column] in ("gen", "kill") and has_sides and column not in answered
            is_optional = row in self._form.optional and (row, column) not in typed
            is_spare = row in self._form.spare and says_nothing(text)
            if not (is_working or is_optional or is_spare):
                yield (row, column), self._compared(text, right, row, column)

    def _compared(self, text: str, right: str, row: int, column: int) -> tuple[Reading, list[str]]:
        name = self._form.table.columns[column]
        if self._versions:
            return Reading(self._versions.facts(text, True)), self._versions.facts(right, False)
        if name == "operands":
            order = sorted if self._form.table.rows[row][1] in _COMMUTATIVE else list
            a, b = (" ".join(order(re.findall(r"\w+", cell))) for cell in (text, right))
            return Reading([a] if a else []), [b] if b else []
        expected = self._written(right, column)
        if text.strip() == right:
            return Reading(expected), expected
        if self._states:
            return self._states.read(text), self._states.read(right).facts
        if name in ("edges", "back edges"):
            return self._edges(text, row, name), expected
        facts, analysis = self._bits(text), self._solved.analysis
        if facts is None:
            facts = self._vocabulary.facts(text)
        if isinstance(analysis, Analysis) and not isinstance(analysis, SetAnalysis):
            facts, expected = in_normal_form(analysis, facts), in_normal_form(analysis, expected)
        if name in _FREE_COLUMNS:
            return Reading(facts), expected
        return Reading(facts, [fact for fact in facts if not self._is_understood(fact)]), expected

    def _is_understood(self, fact: str) -> bool:
        if self._solved.as_bits and fact.isdigit():
            return bool(self._vocabulary.known(fact))  # It is a bit vector that is too long.
        if fact in ("⊥", CONTRADICTION) or not self._shapes:
            return True
        if self._names is not None and not _names_in(fact) <= self._names:
            return False  # Such as `xyz` for three variables, or `(x,l1)` for `(x,1)`.
        # A pair may be written without its brackets, and an expression with them.
        shapes = shape(fact), shape(f"({fact})"), shape(fact.strip("()"))
        return fact != "?" and not self._shapes.isdisjoint(shapes)

    def _edges(self, text: str, row: int, column: str) -> Reading:
        """The row names one end: the source of its `edges`, or the target of its `back edges`."""
        own, blocks = self._form.table.rows[row][0], Vocabulary(self._solved.flow.blocks)
        try:
            edges = edges_in(", ".join(typed_items(text)))
        except ValueError:
            return Reading([], [text])
        facts = []
        for edge in edges:
            source, target = (blocks.known(block) or block for block in edge[:2])
            if column == "back edges" and source:
                facts.append(f"{source}→{target}")
            elif column == "edges" and edge.kind:
                start = "" if source in ("", own) else f"{source}→"
                facts.append(f"{start}{target} ({edge.kind})")
            else:
                return Reading([], [text])
        return Reading(facts)

    def _written(self, cell: str, column: int) -> list[str]:
        is_spaced = self._form.table.columns[column] in ("predecessors", "successors")
        bits = self._bits(cell)
        return written_facts(cell, ", " if is_spaced else ",") if bits is None else bits

    def _bits(self, cell: str) -> list[str] | None:
        """A cell may be a bit vector, whose leading zeros a spreadsheet may have dropped."""
        digits, solved = re.sub(r"[\s,'\[\]()]", "", cell), self._solved
        if not (solved.as_bits and re.fullmatch("[01]+", digits)) or digits[len(solved.universe) :]:
            return None
        bits = zip(solved.universe, digits.zfill(len(solved.universe)))
        return [fact for fact, digit in bits if digit == "1"]


def _names_in(*texts: str) -> set[str]:
    return {name for text in texts for name in _NAME.findall(text.casefold())}
