"""Linear-function test replacement: a counter that is only tested goes, if another can be tested.

From i₀ < n by steps of 1, the test i < n first fails when i = n. Another variable j with the step d
has then come to j₀ + d·(n - i₀). If d is ±1 it has not been there before, however it wraps.

With a larger d, j might wrap. So `j < j₀ + d·(n - i₀)` is tested in a copy of the loop, which runs
only if n is in a safe range. That is the books' case, and is done when the pass is asked for.
"""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

from passes.analyses.book.variants.liveness import maybe_uninitialised
from passes.analyses.loops.induction import Induction, inductions, is_innermost
from passes.analyses.loops.loop_view import LoopView
from passes.analyses.loops.scalar_evolution import NoRecurrence, ScalarEvolution
from passes.analyses.values.polynomials import Polynomial
from passes.ir import operators as op
from passes.ir.editing import copy_blocks, redirect
from passes.ir.expressions import ONE, Const, Expr, Op, Var
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Branch, Jump
from passes.ir.types import INT
from passes.transforms.framework import REGION, ROTATED, Context, transform
from passes.transforms.loops.strength_reduction import LoopUses
from passes.transforms.witness import Witness, stands_for

#: No product of two numbers below this wraps.
SAFE = 2**31


class _Scaled(NamedTuple):
    """`other` goes up to `end`, if all of `is_safe` holds."""

    counter: Var
    other: Var
    end: Expr
    is_safe: list[Expr]
    invariant: list[Expr]


@transform("replace-tests", REGION, needs=[ROTATED], witness=Witness.COUNTERS)
def replace_tests(function: Function, context: Context) -> None:
    """Test another induction variable, so that the loop's own counter dies."""
    loops = inductions(context, lambda loop: is_innermost(loop) and _counts_twice(loop, context))
    plans = [(loop, _other_test(loop, context), _scaled_test(loop, context)) for loop in loops]
    for loop, plan, scaled in plans:
        if plan is None and scaled:
            text, fact = "ended the loop when {0} reaches {1}", "{2} has no other use"
            if scaled.is_safe:
                fact += "; the old loop stays for a bound that may wrap"
            with context.rewriting(loop.test, text, fact, scaled.other, scaled.end, scaled.counter):
                _copy_with_the_scaled_test(loop, scaled, context)
            continue
        if plan is None:
            context.decline(loop.test, "the counter has another use, or no other moves in step")
            continue
        (var, end), test, held = plan, loop.test, context.names.numbered_temporary(INT)
        new = Branch(Op(op.EQ, var, held), loop.exit, loop.header, test.origin)
        loop.latch.terminator, setting = new, Assign(held, end, test.origin)
        loop.preheader(context.names).body.append(setting)
        text, fact = "ended the loop when {0} = {1}", "its counter has no other use"
        context.remark(test, text, fact, var, end, old=[test], new=[setting, new])
    context.decline(None, "no innermost loop can be entered in one way and repeated in one way")
    if any(scaled for *_, scaled in plans):
        context.remove_unreachable()


def _counts_twice(loop: LoopView, context: Context) -> bool:
    updates = [i for i in loop.instructions if isinstance(i, Assign) and i.dest in i.reads]
    counters = [i for i in updates if not {ONE, Const(-1)}.isdisjoint(i.value.args)]
    counters = updates if context.is_asked_for else counters
    if len(counters) < 2:
        context.decline(loop.test, "the loop has no two variables that step by 1 or -1")
    return len(counters) > 1


def _only_tested(loop: Induction, uses: LoopUses) -> set[Var] | None:
    """The variables of the loop's test, if they have no other use."""
    flags = [var for var in loop.test.reads if var.type is not INT]
    test = [loop.test, *(instr for var in flags for instr in uses.writers.get(var, ()))]
    tested = {var for instr in test for var in instr.reads if var in uses.writers}
    is_needed = any(uses.others_read(var, *test) or uses.outlives(var) for var in tested)
    return None if is_needed else tested


def _other_test(loop: Induction, context: Context) -> tuple[Var, Expr] | None:
    counter = loop.counter()
    if not counter or abs(counter.step) != 1 or loop.test.operands[0].can_trap:
        return None
    if not (
        counter.compare is op.NE or (loop.is_guarded(counter) and counter.compare in (op.LT, op.GT))
    ):
        return None
    uses = LoopUses(loop, context)
    chains = ScalarEvolution(loop)
    if (tested := _only_tested(loop, uses)) is None:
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


def _scaled_test(loop: Induction, context: Context) -> _Scaled | None:
    counter = loop.counter()
    uses = LoopUses(loop, context)
    if not (context.is_asked_for and counter and counter.step == 1 and counter.first.constant):
        return None
    tested = _only_tested(loop, uses)
    bound = loop.numbers.holder(counter.bound, loop.before)
    if (
        not (tested and bound and counter.compare in (op.LT, op.LE))
        or loop.test.operands[0].can_trap
    ):
        return None
    steady = {
        var: (loop.start(present).offset, step.offset)
        for present, var in loop.present.items()
        if var.type is INT and uses.is_carried(var) and loop.start(present).constant
        if (step := loop.increment(present)) and step.constant and 0 < step.offset < SAFE
        if abs(loop.start(present).offset) < SAFE
    }
    i = next((var for var in steady if var in tested and steady[var][1] == 1), None)
    j = next((var for var in steady if var not in tested), None)
    is_set = context.get(maybe_uninitialised).isdisjoint(bound.variables)
    if (
        not (i and j and is_set)
        or bound in uses.writers
        or any(map(context.effects, uses.writers[i]))
    ):
        return None
    (i0, _), (j0, d) = steady[i], steady[j]
    least = counter.first.offset - (counter.compare is op.LE)
    trips, done = (
        Polynomial.of(bound) - Polynomial.of(least - 1),
        Polynomial.of(i) - Polynomial.of(i0),
    )
    is_safe: list[Expr] = [Op(op.GE, bound, Const(least)), Op(op.LT, bound, Const(SAFE))]
    if isinstance(bound, Const) and not least <= bound.value < SAFE:
        return None
    invariant: list[Expr] = [
        Op(op.EQ, j, (Polynomial.of(j0) + done.times(d)).expression()),
        Op(op.GE, i, Const(i0)),
        Op(op.LT, done.expression(), trips.expression()),
        Op(op.LT, i, Const(2 * SAFE)),
    ]
    end = (Polynomial.of(j0) + trips.times(d)).expression()
    return _Scaled(i, j, end, is_safe * bool(bound.variables), invariant)


def _copy_with_the_scaled_test(loop: Induction, plan: _Scaled, context: Context) -> None:
    function, names, origin = context.function, context.names, loop.test.origin
    preheader = loop.preheader(names)
    copies = copy_blocks(function, names, loop.blocks)
    first, held = copies[loop.header], names.numbered_temporary(INT)
    unread = {plan.counter, *(var for var in loop.test.reads if var.type is not INT)}
    for copy in copies.values():
        copy.body = [instr for instr in copy.body if instr.dest not in unread]
    copies[loop.latch.name].terminator = Branch(
        Op(op.LT, plan.other, held), first.name, loop.exit, origin
    )
    start = function.add(
        Block(names.block("scaled"), [Assign(held, plan.end, origin)], Jump(first.name))
    )
    for test in reversed(plan.is_safe):
        start = function.add(
            Block(names.block("safe"), [], Branch(test, start.name, loop.header, origin))
        )
    redirect(preheader, loop.header, start.name)
    facts = [Op(op.EQ, held, plan.end), *plan.is_safe, *plan.invariant]
    for name, copy in copies.items():
        stands_for(copy, name, facts if copy is first else ())
