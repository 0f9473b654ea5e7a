"""Partial unrolling: while the counter is far enough from its bound, the body runs several times
for one test. The loop as it was does the rest, if there can be any. With a factor of 3:

    if i < n - 2 then repeat S; S; S until i >= n - 2;
    while i < n do S

That is much code to read, so it is done only in a language that has no structure to spoil.
"""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

from passes.analyses.book.variants.liveness import maybe_uninitialised
from passes.analyses.calls.effects import calls_itself
from passes.analyses.loops.frequencies import Frequencies
from passes.analyses.loops.induction import Counter, Induction, inductions, is_innermost
from passes.analyses.loops.loop_view import LoopView
from passes.analyses.values.symbolic import Value
from passes.ir import operators as op
from passes.ir.editing import copy_blocks, redirect
from passes.ir.expressions import TRUE, ZERO, Const, Expr, Op, Var
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Branch, Call, Jump
from passes.ir.types import wrap
from passes.transforms.framework import REGION, ROTATED, Context, transform
from passes.transforms.witness import Witness, stands_for

#: For all copies together, in instructions.
LARGEST_RESULT = 72
#: In an inner loop, a counter that runs to a smaller constant is guessed to get there soon.
FEW_TRIPS = 16
#: For each instruction that a copy adds, it must save this share of what the function executes.
SMALLEST_GAIN = 0.0002
FACTORS = (4, 3, 2)
LARGEST_STEP = 2**16
#: For each test of a loop, an ordering that implies it.
_RISING = {op.LT: op.LT, op.LE: op.LE, op.NE: op.LT}
_FALLING = {op.GT: op.GT, op.GE: op.GE, op.NE: op.GT}


class _Plan(NamedTuple):
    loop: LoopView
    factor: int
    #: The copies run first if `is_long` holds, and again while `counter compare limit`.
    is_long: Expr
    counter: Var
    compare: op.Operator
    limit: Expr
    #: If the factor divides the number of iterations: the counter's values at the first copy.
    starts: range | None = None


@transform("unroll-partly", REGION, needs=[ROTATED], witness=Witness.SEVERAL_ITERATIONS)
def unroll_partly(function: Function, context: Context) -> None:
    """Run several iterations of a counted loop for each test (Bril)."""
    # The loops of a recursive function mostly run only a few times.
    if function.dialect.structured or calls_itself(function):
        context.decline(None, "it is for Bril functions that are not recursive")
        return
    plans = []
    for loop in inductions(context, is_innermost):
        if plan := _plan(loop, context):
            plans.append(plan)
        else:
            why = "the loop is large, short or not counted, has a call, or seldom runs"
            context.decline(loop.test, why)
    # One loop may lead straight into the next, so all are given a preheader first.
    preheaders = [plan.loop.preheader(context.names) for plan in plans]
    for plan, preheader in zip(plans, preheaders):
        text, fact = "unrolled the loop {0} times", "it is counted and small"
        with context.rewriting(plan.loop.test, text, fact, plan.factor):
            _carry_out(plan, preheader, context)
    context.decline(None, "no innermost loop can be entered in one way and repeated in one way")
    if any(plan.starts for plan in plans):
        context.remove_unreachable()


def _plan(induction: Induction, context: Context) -> _Plan | None:
    counter = induction.counter()
    factor = _factor(induction, context)
    if not (factor and counter) or abs(counter.step) > LARGEST_STEP:
        return None
    compare = (_RISING if counter.step > 0 else _FALLING).get(counter.compare)
    bound = induction.numbers.holder(counter.bound, induction.before)
    present = _tested_variable(induction, counter)
    if not (compare and bound and present):
        return None
    var, start = induction.present[present], induction.start(present)
    if not context.get(maybe_uninitialised).isdisjoint([var, bound]):
        return None
    reach, trips = counter.step * (factor - 1), induction.constant_trips()
    if trips and trips % factor == 0 and start.constant and isinstance(bound, Const):
        distance = trips * counter.step
        if wrap(distance) == distance and wrap(end := start.offset + distance) == end:
            starts = range(start.offset, end, factor * counter.step)
            return _Plan(induction, factor, TRUE, var, compare, bound, starts)
    if isinstance(bound, Const):
        if not start.constant and abs(bound.value) < FEW_TRIPS and induction.loop.parent:
            return None
        limit: Expr = Const(wrap(bound.value - reach))
        is_long: Expr = Op(compare, var, limit)
        may_wrap = wrap(bound.value - reach) != bound.value - reach
    elif start.constant:
        limit = Op(op.SUB, bound, Const(reach))
        is_long = Op(compare, Const(wrap(start.offset + reach)), bound)
        may_wrap = wrap(start.offset + reach) != start.offset + reach
    else:
        return None  # Finding the distance would cost short loops more than long ones gain.
    return None if may_wrap else _Plan(induction, factor, is_long, var, compare, limit)


def _factor(loop: Induction, context: Context) -> int | None:
    """How many copies to make, if any."""
    test, size = loop.test, loop.size
    if any(isinstance(instr, Call) for instr in loop.instructions):
        return None  # Beside a call, the test costs little.
    if context.copies_made("unroll-partly", test) or any(e.can_trap for e in test.operands):
        return None
    tests = 1.0 if context.is_asked_for else context.get(Frequencies).share(loop.loop, 1)
    worthwhile = [
        factor
        for factor in FACTORS
        # The last copy saves the tests of 1/(f-1) - 1/f of the iterations.
        if factor * size <= LARGEST_RESULT and tests / (factor - 1) / factor >= SMALLEST_GAIN * size
    ]
    trips = loop.constant_trips()
    exact = [factor for factor in worthwhile[:2] if trips and trips % factor == 0]
    return next(iter(exact or worthwhile), None)


def _tested_variable(induction: Induction, counter: Counter) -> Value | None:
    """The value at the header of the variable that the latch tests, before or after its step."""
    numbers, step = induction.numbers, induction.values.integer(counter.step)
    (test,) = numbers.operands[induction.test]
    compared = (test.args[0] if test.operator is op.NOT else test).args
    for present, var in induction.present.items():
        is_tested = present in compared or induction.around.variables.get(var) in compared
        if is_tested and induction.increment(present) is step:
            return present
    return None


def _carry_out(plan: _Plan, preheader: Block, context: Context) -> None:
    function, loop, test = context.function, plan.loop, plan.loop.test
    rounds = [copy_blocks(function, context.names, loop.blocks) for _ in range(plan.factor)]
    for copies, following in pairwise(rounds):
        copies[loop.latch.name].terminator = Jump(following[loop.header].name, test.origin)
    first, last = rounds[0][loop.header], rounds[-1][loop.latch.name]
    if plan.starts:
        redirect(last, rounds[-1][loop.header].name, first.name)
        redirect(preheader, loop.header, first.name)
        facts = _is_among(plan.counter, plan.starts)
    else:
        facts = _leave_the_rest_to_the_loop(plan, preheader, first, last, context)
    for name, copy in (pair for copies in rounds for pair in copies.items()):
        stands_for(copy, name, facts if copy is first else ())
    context.count_copy("unroll-partly", test)


def _is_among(counter: Var, values: range) -> list[Expr]:
    low, high = (Const(end) for end in sorted([values[0], values[-1]]))
    offset = Op(op.MOD, Op(op.SUB, counter, low), Const(abs(values.step)))
    return [Op(op.LE, low, counter), Op(op.LE, counter, high), Op(op.EQ, offset, ZERO)]


def _leave_the_rest_to_the_loop(
    plan: _Plan, preheader: Block, first: Block, last: Block, context: Context
) -> list[Expr]:
    """Gives what holds at the first copy: the counter is within a limit that has not wrapped."""
    function, names, test = context.function, context.names, plan.loop.test
    limit = names.numbered_temporary(plan.limit.type)
    is_within = Op(plan.compare, plan.counter, limit)
    setting = Assign(limit, plan.limit, test.origin)
    start = function.add(Block(names.block("unrolled"), [setting], Jump(first.name, test.origin)))
    rest = function.add(Block(names.block("rest"), [], test.clone()))
    last.terminator = Branch(is_within, first.name, rest.name, test.origin)
    choice = Branch(plan.is_long, start.name, plan.loop.header, test.origin)
    redirect(preheader, plan.loop.header, function.add(Block(names.block("long"), [], choice)).name)
    is_before = op.LT if plan.compare in _RISING.values() else op.GT
    has_not_wrapped = [Op(is_before, limit, bound) for bound in plan.limit.variables]
    return [is_within, Op(op.EQ, limit, plan.limit), *has_not_wrapped]
