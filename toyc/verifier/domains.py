"""What an abstract domain says of a program: invariants, and the checks that it shows by itself."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.calls.effects import summarise
from passes.analyses.framework.analysis_manager import AnalysisManager, Conventions
from passes.analyses.values.domains.formulas import between
from passes.analyses.values.domains.state_domain import StateDomain
from passes.analyses.values.domains.value_analysis import ValueAnalysis, analysis_of
from passes.analyses.values.intervals import Intervals
from passes.ir.annotations import INVARIANT, Annotation, Snapshot, is_plain
from passes.ir.expressions import FALSE, ZERO, Const, Expr, Op, Var, operations
from passes.ir.instructions import Assert, Instr, Skip
from passes.ir.operators import GE, LT, NE
from passes.ir.types import INT, REF
from toyc.kernel.safety.checks import ACCESS, DIVISION, Check
from toyc.kernel.safety.conditions import Invariant, Place, Subject
from toyc.kernel.safety.inlined_graph import Segment
from toyc.verifier.houdini import Candidate


class Abstraction:
    """Each function is analysed alone."""

    def __init__(
        self, subject: Subject, analysis: type[ValueAnalysis[Any]], thresholds: bool = False
    ) -> None:
        module = subject.module.copy()
        #: A domain takes an annotation for an `assert` if it can, and otherwise for a `skip`.
        self._as_code: dict[Instr, Instr] = {
            instr: _as_code(instr)
            for function in module
            for instr in function.instructions()
            if isinstance(instr, Annotation | Snapshot)
        }
        for function in module:
            function.map(lambda instr: self._as_code.get(instr, instr))
        conventions = Conventions(subject.unbounded, thresholds)
        summaries = summarise(module)
        self._kind = analysis_of(*analysis.domains)
        self._facts = {
            f.name: AnalysisManager(f, summaries, conventions=conventions) for f in module
        }
        self._homes = {instr: self._facts[f.name] for f in module for instr in f.instructions()}

    def candidates(self, places: Iterable[Place]) -> Iterator[Candidate]:
        for head in (place for place in places if isinstance(place, Segment)):
            facts = self._facts[head.function]
            state, states = (
                facts.solve(self._kind).entry.get(head.block),
                facts.get(self._kind).states,
            )
            variables = integers_at(facts, head)
            tests = [FALSE] if state is None else states.formulas(state, variables)
            yield from ((head, Invariant(test)) for test in tests)

    def shows(self, check: Check) -> bool:
        """The size of an object is always taken from the intervals."""
        instr, operation = self._as_code.get(check.instr, check.instr), check.part
        facts = self._homes[instr]
        state, states = facts.solve(self._kind).at.get(instr), facts.get(self._kind).states
        if state is None:
            return True
        if isinstance(instr, Assert) and not operation:
            conditions = [instr.operands[0]]
        elif isinstance(operation, Op) and check.kind == DIVISION:
            conditions = [Op(NE, operation.args[1], ZERO)]
        elif check.kind != ACCESS or isinstance(operation, Annotation):
            return not isinstance(check.instr, Annotation)  # It is left to the kernel.
        else:
            pointer, index = (*(operation.args if operation else instr.operands), ZERO)[:2]
            sizes = facts.solve(Intervals).at[instr] or {}
            size = (
                facts.get(Intervals).states.bounds(sizes, pointer)[0] if pointer.type is REF else 0
            )
            conditions = [Op(GE, index, ZERO), Op(LT, index, Const(int(max(size, 0))))]
        state = _once_it_is_evaluated(check, state, states)
        return all(states.assume(state, condition, False) is None for condition in conditions)

    def known_at(self, check: Check) -> list[Expr]:
        instr = self._as_code.get(check.instr, check.instr)
        facts = self._homes[instr]
        state, states = facts.solve(self._kind).at.get(instr), facts.get(self._kind).states
        if state is None:
            return [FALSE]
        tests = states.formulas(state, [v for v in facts.function.variables() if v.type is INT])
        for var, size in (facts.solve(Intervals).at[instr] or {}).items():
            if var.type is REF and not var.is_cell:
                tests += between(Var(f"|{var}|"), size)
        return tests


def _as_code(instr: Annotation | Snapshot) -> Instr:
    if isinstance(instr, Snapshot) or instr.kind == INVARIANT or not is_plain(instr.formula):
        return Skip(instr.origin)
    # A domain computes as the program does, so it can take over only what needs no arithmetic.
    computes = any(node.type is INT for node in operations(instr.formula))
    return (
        Skip(instr.origin) if instr.is_exact and computes else Assert(instr.formula, instr.origin)
    )


def _once_it_is_evaluated(check: Check, state: Any, states: StateDomain[Any]) -> Any:
    """In `d != 0 and 12 / d > 1`, the division is reached only if the first part holds."""
    for node in (node for operand in check.instr.operands for node in operations(operand)):
        if node.operator.skips_at is not None and check.part:
            left, right = (check.part in operations(arg) for arg in node.args)
            state = (
                states.assume(state, node.args[0], not node.operator.skips_at)
                if right and not left
                else state
            )
    return state


def integers_at(facts: AnalysisManager, head: Segment) -> list[Var]:
    """Those that are live at the start of its block."""
    live = facts.solve(LiveVariables).entry.get(head.block, 0)
    return [var for var in facts.get(LiveVariables).lattice.elements(live) if var.type is INT]
