"""A certificate without a search, from the correspondence that a pass has handed over.

The result leads. Each of its blocks is new, or stands for a block of the source, and then both
run that block together. A test of the source that the result has left out must follow from what is
known. The cuts are the joins, and their invariant is that the variables are equal and that the
pass's facts hold.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from passes.ir.expressions import Expr
from passes.ir.functions import Function
from passes.ir.instructions import Branch, Jump, Terminator
from passes.transforms.witness import Correspondence
from toyc.kernel.equivalence.certificate import (
    RESULT,
    SIDES,
    SOURCE,
    Advance,
    Arrive,
    Cut,
    FunctionProof,
    Learn,
    Side,
    Together,
)
from toyc.kernel.equivalence.knowledge import SOLVE, Knowledge
from toyc.kernel.equivalence.machine import Machine
from toyc.kernel.equivalence.runs import Runs
from toyc.kernel.equivalence.terms import Term
from toyc.prover.search.alignment.stops import test_of
from toyc.prover.search.borders import BorderValues
from toyc.prover.search.setting import ProductPath, Setting


def correspondence(source: Function, result: Function) -> dict[str, Correspondence]:
    """For each block that this step has copied."""
    ends = {name: block.terminator.origin for name, block in result.blocks.items()}
    return {
        name: origin
        for name, origin in ends.items()
        if isinstance(origin, Correspondence) and name not in source.blocks
    }


@dataclass(eq=False)
class _Join:
    cut: Cut
    values: BorderValues
    arrivals: list[tuple[Runs, Arrive]]


class Simulation:
    def __init__(self, setting: Setting) -> None:
        self._setting, self._claim = setting, setting.claim
        source, result = (module.functions[setting.name] for module in setting.claim.modules)
        self._copies = correspondence(source, result)
        self._original = {name: name for name in result.blocks if name in source.blocks}
        self._original |= {name: copy.block for name, copy in self._copies.items()}
        # Within a copy there is no cut, so that the facts at its start last.
        joins = setting.shape_of(result).joins & source.blocks.keys()
        self._cut_at = joins | {name for name, copy in self._copies.items() if copy.facts}
        self._joins: dict[str, _Join] = {}
        self._waiting: dict[Cut, None] = {}

    def run(self) -> FunctionProof:
        source, result = self._claim.start(self._setting.name, {})
        self._waiting[start := Cut((source, result), [])] = None
        while self._waiting:
            del self._waiting[cut := next(iter(self._waiting))]
            known = Knowledge(self._claim.terms, self._claim.arithmetic, SOLVE).given(cut.facts)
            cut.moves = []
            self._follow(
                ProductPath(self._setting, Runs(self._claim, {}, cut.sides, known), cut.moves)
            )
        for join in self._joins.values():
            for runs, arrival in join.arrivals:
                arrival.witnesses = join.values.witnesses(runs)
        return FunctionProof(start.moves, SOLVE)

    def _follow(self, first: ProductPath) -> None:
        """The result is at the start of a block, in each of the paths."""
        paths = self._through_the_block(first)
        while paths:
            path = paths.pop()
            block = path.runs.sides[RESULT].stack[-1].block
            if block in self._original:
                self._catch_up(path, self._original[block])
            if path.runs.known.is_infeasible:
                continue
            if block in self._cut_at:
                self._arrive(path, block)
            else:
                paths += self._through_the_block(path)

    def _through_the_block(self, path: ProductPath) -> list[ProductPath]:
        runs = path.runs
        sides = SIDES if runs.sides[RESULT].stack[-1].block in self._original else (RESULT,)
        while not runs.known.is_infeasible:
            for side in sides:
                path.make(Advance(side))
            if isinstance(end := runs.instruction(RESULT), Jump | Branch):
                is_open = isinstance(end, Branch) and test_of(path, RESULT).op != "constant"
                cases = path.split(test_of(path, RESULT)) if is_open else [path]
                cases = [case for case in cases if not case.runs.known.is_infeasible]
                for case in cases:
                    case.make(Advance(RESULT))
                return cases
            if isinstance(end, Terminator):
                break
            path.make(Together())
        return []

    def _catch_up(self, path: ProductPath, block: str) -> None:
        end = path.runs.instruction(SOURCE)
        if isinstance(end, Branch) and (test := test_of(path, SOURCE)).op != "constant":
            path.make(Learn(test if end.targets[0] == block else path.runs.terms.negation(test)))
        if not path.runs.known.is_infeasible:
            path.make(Advance(SOURCE))

    def _arrive(self, path: ProductPath, block: str) -> None:
        """The invariant changes only if this run brings other objects, or unassigned variables."""
        earlier = self._joins.get(block)
        cut = earlier.cut if earlier else Cut((path.runs.sides[0], path.runs.sides[1]), [])
        path.moves.append(arrival := Arrive(cut, {}))
        arrivals = [*(earlier.arrivals if earlier else ()), (path.runs, arrival)]
        number = [*self._joins, block].index(block)
        values = BorderValues(self._setting, [runs for runs, _ in arrivals], number)
        self._joins[block] = _Join(cut, values, arrivals)
        old, new = ([(s.values, s.assigned) for s in c.sides] for c in (cut, values.cut))
        if old != new or not earlier:
            cut.sides, self._waiting[cut] = values.cut.sides, None
            facts = self._copies[block].facts if block in self._copies else ()
            cut.facts = self._evaluated(facts, cut, path.runs)

    def _evaluated(self, facts: Sequence[Expr], cut: Cut, runs: Runs) -> list[Term]:
        """A fact may speak of the variables of either side."""
        both = Side(cut.sides[RESULT].stack, cut.sides[SOURCE].values | cut.sides[RESULT].values)
        machine = Machine(both, runs.known, self._claim.dialect, {})
        return [machine.value(fact) for fact in facts]
