"""Linear-function test replacement: a counter that is only tested goes, if another can be tested.

From i₀ < n by steps of 1, the test i < n first fails when i = n. Another variable j with the step d
has then come to j₀ + d·(n - i₀). If d is ±1 it has not been there before, however it wraps.
"""

from __future__ import annotations

from contextlib import suppress

from passes.analyses.classic.liveness import unsafe_to_read
from passes.analyses.loops.control_flow import Loop
from passes.analyses.loops.induction import Induction, inductions
from passes.analyses.loops.recurrences import NoRecurrence, Recurrences
from passes.analyses.values.polynomials import Polynomial
from passes.ir import operators as op
from passes.ir.editing import block_before
from passes.ir.expressions import ONE, Const, Expr, Op, Var
from passes.ir.instructions import Assign, Branch
from passes.ir.program import Function
from passes.ir.types import INT
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.loops.strength_reduction import LoopUses


@transform("replace-tests", REGION)
def replace_tests(function: Function, context: Context) -> None:
    """Test another induction variable, so that the loop's own counter dies."""
    loops = inductions(context, lambda loop: not loop.children and _counts_twice(loop, function))
    for induction, plan in [(loop, _other_test(loop, context)) for loop in loops]:
        if plan is None:
            continue
        loop, (var, end) = induction.loop, plan
        latch = function.blocks[loop.latches[0]]
        test, held = latch.terminator, context.names.numbered_temporary(INT)
        (after,) = set(test.targets) - {loop.header}
        latch.terminator = Branch(Op(op.EQ, var, held), after, loop.header, test.origin)
        before = block_before(function, context.names, loop.header, loop.entries)
        before.body.append(Assign(held, end, test.origin))
        context.remark(
            test, "ended the loop when {0} = {1}", "its counter has no other use", var, end
        )


def _counts_twice(loop: Loop, function: Function) -> bool:
    instrs = (instr for name in loop.own for instr in function.blocks[name].body)
    return (
        sum(
            any(e in (ONE, Const(-1)) for e in i.operands[0].args)
            for i in instrs
            if isinstance(i, Assign) and i.dest in i.reads
        )
        > 1
    )


def _other_test(loop: Induction, context: Context) -> tuple[Var, Expr] | None:
    counter, latch = loop.counter(), context.function.blocks[loop.loop.latches[0]]
    if not counter or abs(counter.step) != 1 or latch.terminator.operands[0].can_trap:
        return None
    if not (
        counter.compare is op.NE or (loop.is_guarded(counter) and counter.compare in (op.LT, op.GT))
    ):
        return None
    uses, chains = LoopUses(loop, context), Recurrences(loop)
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
                if context.get(unsafe_to_read).isdisjoint(end.variables):
                    return var, end
    return None
