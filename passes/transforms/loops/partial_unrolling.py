"""Partial unrolling: while the counter is far enough from its bound, the body runs several times
for one test. The loop as it was does the rest. With a factor of 3:

    if i < n - 2 then repeat S; S; S until i >= n - 2;
    while i < n do S

That is much code to read, so it is done only in a language that has no structure to spoil.
"""

from __future__ import annotations

from typing import NamedTuple

from passes.analyses.calls.effects import has_short_loops
from passes.analyses.classic.liveness import unsafe_to_read
from passes.analyses.loops.control_flow import Loop
from passes.analyses.loops.induction import Counter, Induction, inductions
from passes.analyses.values.symbolic import Value
from passes.ir import operators as op
from passes.ir.editing import block_before, copy_blocks, redirect
from passes.ir.expressions import Const, Expr, Op, Var
from passes.ir.instructions import Assign, Branch, Call, Jump
from passes.ir.program import Block, Function
from passes.ir.types import wrap
from passes.transforms.framework import REGION, Context, transform

#: For all copies together, in instructions.
LARGEST_RESULT = 72
#: A counter that runs to a smaller constant, from wherever, is guessed to get there soon.
FEW_TRIPS = 16
FACTORS = (4, 3, 2)
LARGEST_STEP = 2**16
#: For each test of a loop, an ordering that implies it.
_RISING = {op.LT: op.LT, op.LE: op.LE, op.NE: op.LT}
_FALLING = {op.GT: op.GT, op.GE: op.GE, op.NE: op.GT}


class _Plan(NamedTuple):
    loop: Loop
    factor: int
    #: The copies run first if `is_long` holds, and again while `counter compare limit`.
    is_long: Expr
    counter: Var
    compare: op.Operator
    limit: Expr


@transform("unroll-partly", REGION)
def unroll_partly(function: Function, context: Context) -> None:
    """Run several iterations of a counted loop for each test (Bril)."""
    if function.dialect.structured or context.get(has_short_loops):
        return
    loops = inductions(context, lambda loop: not loop.children)
    plans = [plan for loop in loops if (plan := _plan(loop, context))]
    # One loop may lead straight into the next, so all are given a block in front first.
    fronts = [block_before(function, context.names, p.loop.header, p.loop.entries) for p in plans]
    for plan, front in zip(plans, fronts):
        _carry_out(plan, front, context)


def _plan(induction: Induction, context: Context) -> _Plan | None:
    loop, counter = induction.loop, induction.counter()
    factor = _factor(loop, context)
    if not (factor and counter) or abs(counter.step) > LARGEST_STEP:
        return None
    compare = (_RISING if counter.step > 0 else _FALLING).get(counter.compare)
    bound = induction.numbers.holder(counter.bound, induction.before)
    present = _tested_variable(induction, counter)
    if not (compare and bound and present):
        return None
    var, start = induction.present[present], induction.start(present)
    if not context.get(unsafe_to_read).isdisjoint([var, bound]):
        return None
    reach = counter.step * (factor - 1)
    if isinstance(bound, Const):
        if not start.constant and abs(bound.value) < FEW_TRIPS:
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
    return None if may_wrap else _Plan(loop, factor, is_long, var, compare, limit)


def _factor(loop: Loop, context: Context) -> int | None:
    """How many copies to make, if any."""
    blocks = [context.function.blocks[name] for name in loop.blocks]
    test = context.function.blocks[loop.latches[0]].terminator
    if any(isinstance(instr, Call) for block in blocks for instr in block.body):
        return None  # Beside a call, the test costs little.
    if context.copies_made("unroll-partly", test) or any(e.can_trap for e in test.operands):
        return None
    size = sum(len(block.body) + 1 for block in blocks)
    return next((factor for factor in FACTORS if factor * size <= LARGEST_RESULT), None)


def _tested_variable(induction: Induction, counter: Counter) -> Value | None:
    """The value at the header of the variable that the latch tests, before or after its step."""
    numbers, step = induction.numbers, induction.values.integer(counter.step)
    latch = numbers.facts.function.blocks[induction.loop.latches[0]]
    (test,) = numbers.operands[latch.terminator]
    compared = (test.args[0] if test.operator is op.NOT else test).args
    for present, var in induction.present.items():
        is_tested = present in compared or induction.around.variables.get(var) in compared
        if is_tested and induction.increment(present) is step:
            return present
    return None


def _carry_out(plan: _Plan, front: Block, context: Context) -> None:
    function, names, loop = context.function, context.names, plan.loop
    blocks = [function.blocks[name] for name in loop.blocks]
    test = function.blocks[loop.latches[0]].terminator
    limit = names.numbered_temporary(plan.limit.type)
    previous = start = Block(
        names.block("unrolled"), [Assign(limit, plan.limit, test.origin)], test
    )
    heads = []
    for _ in range(plan.factor):
        copies = copy_blocks(function, names, blocks)
        heads.append(copies[loop.header].name)
        previous.terminator = Jump(heads[-1], test.origin)
        previous = copies[loop.latches[0]]
    rest = function.add(Block(names.block("rest"), [], test.clone()))
    previous.terminator = Branch(
        Op(plan.compare, plan.counter, limit), heads[0], rest.name, test.origin
    )
    choice = Branch(plan.is_long, function.add(start).name, loop.header, test.origin)
    redirect(front, loop.header, function.add(Block(names.block("long"), [], choice)).name)
    context.count_copy("unroll-partly", test)
    context.remark(test, "unrolled the loop {0} times", "it is counted and small", plan.factor)
