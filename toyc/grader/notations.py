"""How the cells of each column are written. It is said as a hint, and shown by an example.

The examples also tell a wrong fact from one that is not understood: a fact is understood if it has
the shape of an example, or of a fact in the right table.
"""

from __future__ import annotations

from typing import NamedTuple

from passes.analyses.values.domains.value_analysis import ValueAnalysis
from toyc.grader.forms import Form


class Notation(NamedTuple):
    what: str
    example: str = ""

    def __str__(self) -> str:
        return f"{self.what}, such as `{self.example}`" if self.example else self.what


_VARIABLES, _EXPRESSIONS = Notation("variables", "v, w"), Notation("expressions", "v+w, w*7")
_BLOCKS, _BLOCK = Notation("basic blocks", "B8, B9"), Notation("a basic block", "B9")
_NUMBER, _CHAINS = Notation("a number", "7"), Notation("chains", "v: {7, 9}, w: {8}")

_OF_COLUMNS = {
    **dict.fromkeys(["predecessors", "successors", "blocks", "frontier"], _BLOCKS),
    **dict.fromkeys(["dominators", "post-dominators"], _BLOCKS),
    **dict.fromkeys(["idom", "ipdom", "within"], _BLOCK),
    **dict.fromkeys(["number", "depth", "neighbours left"], _NUMBER),
    **dict.fromkeys(["φ", "interferes with", "names"], _VARIABLES),
    **dict.fromkeys(["ud", "du"], _CHAINS),
    "leader": Notation("a label", "7"),
    "edges": Notation("each successor with the kind of its edge", "B8 (tree), B9 (back)"),
    "back edges": Notation("edges", "B9->B8"),
    "instruction": Notation("an instruction with versions", "v_3 := phi(v_1, v_2)"),
    "variable": Notation("a variable", "v"),
    "colour": Notation("a colour or `spilled`", "7"),
    "node": Notation("an operator, a constant or a first value", "v_0"),
    "operands": Notation("value numbers", "7 8"),
    "in it": Notation("`yes` or `no`"),
    "may point to": Notation("the labels of allocations, or variables", "7, v"),
}
_OF_ANALYSES = {
    **dict.fromkeys(["lv", "true-lv", "is-zero", "uninitialised"], _VARIABLES),
    **dict.fromkeys(["ae", "vb", "lcm", "pre-busy"], _EXPRESSIONS),
    "rd": Notation("definitions", "(v,7), (w,?)"),
    "const": Notation("constants", "v=7, w=⊤"),
    "interval": Notation("intervals", "v=[0,7], w=[1,inf]"),
    "sign": Notation("signs", "v=+, w={0,-}"),
    "parity": Notation("parities", "v=even, w=odd"),
    "congruence": Notation("congruences", "v=4Z+1, w=7"),
    "octagon": Notation("bounds on variables, sums and differences", "v=[0,7], v-w<=1"),
    "points-to-flow": Notation("what may and what must point where", "v->7, w=>8"),
}


def notation_of(form: Form, column: int, analysis: str) -> Notation:
    if form.table.columns[column] in _OF_COLUMNS:
        return _OF_COLUMNS[form.table.columns[column]]
    if form.solved.as_bits:
        return Notation(f"a vector of {len(form.solved.universe)} bits, or the set")
    parts = [_OF_ANALYSES.get(part) for part in analysis.split("+")]
    if ours := [part for part in parts if part and all(parts)]:
        whats, examples = zip(*ours)
        return Notation(" and ".join(whats), ", ".join(examples))
    if isinstance(form.solved.analysis, ValueAnalysis):
        return Notation("each variable with `=` and its value")
    return Notation("facts as `toyc analyze` prints them")


def hint_for(forms: list[Form], analysis: str) -> str:
    """For all the cells of an exercise."""
    columns: dict[Notation, list[str]] = {}
    for form in forms:
        for column in form.asked:
            name = form.table.columns[column]
            columns.setdefault(notation_of(form, column, analysis), []).append(name)
    if len(columns) == 1:
        sentences = [f"Write {notation}." for notation in columns]
    else:
        sentences = [
            f"Under {', '.join(dict.fromkeys(names))}, write {notation}."
            for notation, names in columns.items()
        ]
    if isinstance(forms[0].solved.analysis, ValueAnalysis):
        sentences.append("Leave out a variable that may be anything, and write `bot` for ⊥.")
    else:
        sentences.append("An empty cell is the empty set.")
    return " ".join(sentences)
