"""The laws of a monotone framework, tested on the facts that arise in a table.

a ⊑ a ⊔ b,  b ⊑ a ⊔ b      and the same for widening
f(a) ⊑ f(a ⊔ b)            for each transfer function f
no operation changes a fact in place
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from passes.analyses.book.label_flow import LabelFlow
from passes.analyses.framework.equations import Point, braces, shown
from passes.analyses.framework.monotone import FORWARD, Analysis
from passes.ir.instructions import Branch
from toyc.analyzer.results import Solved

#: Each fact of the table is tried together with so many others, at so many points.
PARTNERS, MAX_POINTS = 3, 300


class Laws:
    def __init__(self, solved: Solved, flows: Iterable[LabelFlow], seed: int) -> None:
        assert solved.state
        self._analysis: Analysis[Any] = solved.analysis
        self._values, self._random = solved.state.values, random.Random(seed)
        self._parts = {label: own for flow in flows for label, own in flow.parts.items()}
        self.tried = 0

    def broken(self) -> Iterator[str]:
        near = "entry" if self._analysis.direction == FORWARD else "exit"
        points = [x for x in self._values if isinstance(x, Point) and x.side == near]
        facts = list(self._values.values())
        for point in points[:MAX_POINTS]:
            for other in (self._analysis.boundary(), *self._random.choices(facts, k=PARTNERS)):
                self.tried += 1
                before = repr((self._values[point], other))
                found = list(self._broken_at(point.label, self._values[point], other))
                if repr((self._values[point], other)) != before:
                    yield f"a fact is changed in place, by a join or by label {point.label}"
                yield from found

    def _broken_at(self, label: str, a: Any, b: Any) -> Iterator[str]:
        lattice, text = self._analysis.lattice, self._text
        joined = lattice.join(a, b)
        bounds = {"join": joined} | ({"widening": lattice.widen(a, b)} if lattice.widens else {})
        for name, bound in bounds.items():
            if not (lattice.leq(a, bound) and lattice.leq(b, bound)):
                yield f"the {name} of {text(a)} and {text(b)} is {text(bound)}: no upper bound"
        for name, transfer in self._transfers(label):
            for smaller in a, b:
                if not lattice.leq(low := transfer(smaller), high := transfer(joined)):
                    yield (
                        f"{name} is not monotone: it takes {text(smaller)} to {text(low)}, "
                        f"but the larger {text(joined)} to {text(high)}"
                    )

    def _transfers(self, label: str) -> Iterator[tuple[str, Callable[[Any], Any]]]:
        analysis, instrs = self._analysis, self._parts[label]
        yield f"the transfer of label {label}", analysis.composed(analysis.in_order(instrs))
        if isinstance(test := instrs[-1], Branch) and analysis.direction == FORWARD:
            for outcome in True, False:
                way = f"the {str(outcome).lower()} way of the test at label {label}"
                yield way, partial(analysis.assume, test, outcome)

    def _text(self, fact: Any) -> str:
        return braces(shown(self._analysis, fact))
