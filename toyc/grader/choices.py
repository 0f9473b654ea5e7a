"""Tables that have several right answers.

The right table is worked out again for the choices that a student has made, wherever those are
allowed. Each function gives its cells by row and column.
"""

from __future__ import annotations

import re

from passes.analyses.blocks.interference import Interference
from toyc.grader.cells import items
from toyc.grader.forms import Form

Cells = dict[tuple[int, int], str]
_VARIABLE, _NEIGHBOURS, _COLOUR = 1, 2, 3
_SPILLED = "spilled"
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉ϕΦ", "0123456789φφ")


def colouring(form: Form, typed: Cells) -> Cells:
    """Simplify may take any variable that it can colour, and select any colour that is free."""
    found: Interference = form.solved.analysis
    graph = {var.name: set(map(str, others)) for var, others in found.graph.items()}
    most = found.registers or len(set(found.colours.values()))
    left = dict.fromkeys(map(str, found.stack))
    right = Cells()
    for row in range(len(graph)):
        degrees = {name: len(graph[name] & left.keys()) for name in left}
        allowed = [name for name in left if degrees[name] < most] or list(left)
        wanted = typed.get((row, _VARIABLE), "").strip()
        name = wanted if wanted in (allowed if found.registers else left) else allowed[0]
        right[row, _VARIABLE], right[row, _NEIGHBOURS] = name, str(degrees[name])
        del left[name]
    colours: dict[str, str] = {}
    for row in reversed(range(len(graph))):
        name, wanted = right[row, _VARIABLE], typed.get((row, _COLOUR), "").strip()
        used, taken = set(colours.values()), {colours.get(other) for other in graph[name]}
        unused = [str(n) for n in range(most + 1) if str(n) not in used][: most - len(used)]
        free = [*sorted(used - taken), *unused]
        is_a_spill = wanted.casefold().startswith("spill")
        is_new = unused and wanted and wanted.casefold() not in used and not is_a_spill
        if is_new or wanted.casefold() in free:
            colours[name], right[row, _COLOUR] = wanted.casefold(), wanted
        elif free:
            colours[name] = right[row, _COLOUR] = free[0]
        else:
            right[row, _COLOUR] = wanted if is_a_spill and found.registers else _SPILLED
    return right


class Versions:
    """In SSA form the versions may have any numbers, if each definition has its own."""

    def __init__(self, form: Form, typed: Cells) -> None:
        names = sorted((var.name for var in form.solved.flow.function.variables()), key=len)
        choice = "|".join(map(re.escape, reversed(names)))
        self._version = re.compile(rf"(?<![\w.])({choice})[_.]?\{{?(\d+)\}}?")
        #: For each version in the student's table, the one that toyc has for it.
        self._ours: dict[str, str] = {}
        for (row, column), text in sorted(typed.items()):
            right = self._defined(form.table.rows[row][column])
            for name, version in self._defined(text).items():
                if name in right:
                    self._ours.setdefault(version, right[name])

    def _defined(self, cell: str) -> dict[str, str]:
        lines = (line.removeprefix("read ") for line in self._lines(cell))
        found = ((self._version.match(line), line) for line in lines)
        return {m[1]: m[0] for m, line in found if m and re.match(r" ?(=(?!=)|$)", line[m.end() :])}

    def _lines(self, cell: str) -> list[str]:
        text = re.sub(r"\\?phi\b", "φ", cell.translate(_SUBSCRIPTS).replace("$", ""))
        text = self._version.sub(r"\1_\2", re.sub(":=|←|<-(?= )", "=", text))
        is_phis = "φ" in text
        if is_phis:
            return items(text, ",;\n")
        return [text.strip().rstrip(";")] if text.strip(" ∅-") else []

    def facts(self, cell: str, is_typed: bool) -> list[str]:
        """Its instructions, with toyc's versions, and the arguments of a φ in order."""
        names = self._ours if is_typed else {}
        lines = [self._version.sub(lambda m: names.get(m[0], m[0]), x) for x in self._lines(cell)]
        lines = [re.sub(r"\s+", "", line).replace("×", "*") for line in lines]
        return [
            re.sub(r"φ\((.*)\)", lambda m: f"φ({','.join(sorted(m[1].split(',')))})", line)
            for line in lines
        ]
