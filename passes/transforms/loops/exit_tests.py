"""Linear-function test replacement: a counter that is only tested goes, if another can be tested.

From i₀ < n by steps of 1, the test i < n first fails when i = n. Another variable j with the step d
has then come to j₀ + d·(n - i₀). If d is ±1 it has not been there before, however it wraps.
"""

from __future__ import annotations

from contextlib import suppress

from passes.analyses.auxiliary.liveness import maybe_uninitialised
from passes.analyses.loops.induction import Induction, inductions, is_innermost
from passes.analyses.loops.loop_view import LoopView
from passes.analyses.loops.scalar_evolution import NoRecurrence, ScalarEvolution
from passes.analyses.values.polynomials import Polynomial
from passes.ir import operators as op
from passes.ir.expressions import ONE, Const, Expr, Op, Var
from passes.ir.instructions import Assign, Branch
from passes.ir.program import Function
from passes.ir.types import INT
from passes.transforms.framework import REGION, ROTATED, Context, transform
from passes.transforms.loops.strength_reduction import LoopUses
from passes.transforms.witness import Witness


@transform("replace-tests", REGION, needs=[ROTATED], witness=Witness.COUNTERS)
def replace_tests(function: Function, context: Context) -> None:
    """Test another induction variable, so that the loop's own counter dies."""
    loops = inductions(context, lambda loop: is_innermost(loop) and _counts_twice(loop, context))
    for loop, plan in [(loop, _other_test(loop, context)) for loop in loops]:
        if plan is None:
            context.decline(loop.test, "the counter has another use, or no other steps by 1 or -1")
            continue
        (var, end), test, held = plan, loop.test, context.names.numbered_temporary(INT)
        loop.latch.terminator = Branch(Op(op.EQ, var, held), loop.exit, loop.header, test.origin)
        loop.preheader(context.names).body.append(Assign(held, end, test.origin))
        fact = "its counter has no other use"
        context.remark(test, "ended the loop when {0} = {1}", fact, var, end)


def _counts_twice(loop: LoopView, context: Context) -> bool:
    updates = [i for i in loop.instructions if isinstance(i, Assign) and i.dest in i.reads]
    counters = [i for i in updates if not {ONE, Const(-1)}.isdisjoint(i.value.args)]
    if len(counters) < 2:
        context.decline(loop.test, "the loop has no two variables that step by 1 or -1")
    return len(counters) > 1


def _other_test(loop: Induction, context: Context) -> tuple[Var, Expr] | None:
    counter, latch = loop.counter(), loop.latch
    if not counter or abs(counter.step) != 1 or loop.test.operands[0].can_trap:
        return None
    if not (
        counter.compare is op.NE or (loop.is_guarded(counter) and counter.compare in (op.LT, op.GT))
    ):
        return None
    uses, chains = LoopUses(loop, context), ScalarEvolution(loop)
    flags = [var for var in latch.terminator.reads if var.type is not INT]
    test = [latch.terminator, *(instr for var in flags for instr in uses.writers.get(var, ()))]
    tested = {var for instr in test for var in instr.reads if var in uses.writers}
    if any(uses.others_read(var, *test) or uses.outlives(var) for var in tested):
        return None
    for present, var in loop.present.items():
        step = loop.increment(present) if var.type is INT and var not in tested else None
        if step and step.constant and abs(step.offset) == 1 and uses.is_carried(var):
            with suppress(NoRecurrence):
                distance = chains.invariant(counter.bound) - chains.invariant(counter.first)
                trips = distance.times(counter.step) + Polynomial.of(1)
                end = (chains.of(present)[0] + trips.times(step.offset)).expression()
                if context.get(maybe_uninitialised).isdisjoint(end.variables):
                    return var, end
    return None
