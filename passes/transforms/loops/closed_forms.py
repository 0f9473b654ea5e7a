"""Induction-variable simplification: a counted loop without effects becomes its closed form.

If the loop runs N times, and each variable that outlives it is a recurrence of degree 2 at most,
then that variable ends as  a + b·N + c·N(N-1)/2  for invariants a, b and c. A loop that leaves
nothing behind just goes. Either needs proof that the loop ends: `i <= n` never fails for the
largest n, so for that one input the loop is kept.
"""

from __future__ import annotations

from typing import NamedTuple

from passes.analyses.classic.liveness import Liveness, unsafe_to_read
from passes.analyses.loops.control_flow import Loop
from passes.analyses.loops.induction import Induction, inductions
from passes.analyses.values.symbolic import Value
from passes.ir import operators as op
from passes.ir.editing import assign_together, redirect, remove_unreachable
from passes.ir.expressions import ONE, Const, Expr, Op, Var
from passes.ir.instructions import Branch, Jump
from passes.ir.program import Block, Function
from passes.ir.types import BOOL, INT, MAX_INT, MIN_INT
from passes.transforms.framework import REGION, Context, transform

#: A loop whose plan clashes with another's waits for fresh facts, this many times at most.
MOST_ROUNDS = 4


class _NoClosedForm(Exception):
    pass


class _Trips(NamedTuple):
    number: Value
    #: Is the count sure to be below 2⁶³?
    is_small: bool
    #: When the loop never ends.
    endless_if: Expr | None = None


class _Plan(NamedTuple):
    loop: Loop
    endless_if: Expr | None
    finals: dict[Var, Expr]
    #: What the closed form reads. That may be a variable that was dead until now.
    reads: set[Var]
    #: What the loop wrote, and its closed form does not.
    drops: set[Var]


@transform("induction", REGION)
def replace_by_closed_forms(function: Function, context: Context) -> None:
    """Replace a counted loop without effects by what it computes."""
    for _ in range(MOST_ROUNDS):
        plans = _plans(context)
        chosen = _independent(plans)
        for plan in chosen:
            _carry_out(plan, function, context)
        if chosen:
            remove_unreachable(function)
        if len(chosen) == len(plans):
            return
        context.invalidate()


def _plans(context: Context) -> list[_Plan]:
    """The last loop first, since one loop's exit may be the next one's entry."""
    plans = []
    for loop in inductions(context, lambda loop: _is_plain(loop, context)):
        try:
            trips = _trips(loop)
            finals = _final_values(loop, trips, context)
        except _NoClosedForm:
            continue
        reads = {var for e in [*finals.values(), trips.endless_if or ONE] for var in e.variables}
        if reads.isdisjoint(context.get(unsafe_to_read)):
            drops = {var for var in loop.present.values() if var not in finals}
            plans.append(_Plan(loop.loop, trips.endless_if, finals, reads, drops))
    return plans


def _independent(plans: list[_Plan]) -> list[_Plan]:
    """All were made from the same facts, so none may read what another drops."""
    chosen: list[_Plan] = []
    read: set[Var] = set()
    dropped: set[Var] = set()
    for plan in plans:
        if read.isdisjoint(plan.drops) and dropped.isdisjoint(plan.reads):
            chosen.append(plan)
            read |= plan.reads
            dropped |= plan.drops
    return chosen


def _carry_out(plan: _Plan, function: Function, context: Context) -> None:
    loop = plan.loop
    latch = function.blocks[loop.latches[0]].terminator
    (after,) = set(latch.targets) - {loop.header}
    body = assign_together(context.names, plan.finals, latch.origin)
    start = function.add(Block(context.names.block("closed"), body, Jump(after)))
    if plan.endless_if:
        guard = Branch(plan.endless_if, loop.header, start.name, latch.origin)
        start = function.add(Block(context.names.block("endless"), [], guard))
    redirect(function.blocks[loop.entries[0]], loop.header, start.name)
    context.remark(latch, "replaced the loop by its result", "it is counted and has no effect")


def _is_plain(loop: Loop, context: Context) -> bool:
    """Has it no effect, no inner cycle, and one exit, at its latch?"""
    instrs = [instr for name in loop.own for instr in context.function.blocks[name]]
    return (
        context.flow.cycle_heads.intersection(loop.blocks) == {loop.header}
        and [source for source, _ in loop.exits] == loop.latches
        and not any(context.effects(instr) for instr in instrs)
    )


def _trips(loop: Induction) -> _Trips:
    values = loop.values
    if (constant := loop.constant_trips()) is not None:
        return _Trips(values.integer(constant), constant <= MAX_INT)
    counter = loop.counter()
    if counter is None or abs(counter.step) != 1:
        raise _NoClosedForm
    first, step, compare, bound = counter
    start = values.plus(first, values.integer(-step))
    distance = values.plus(values.integer(0), values.plus(bound, start, -1), step)
    if compare is op.NE:
        return _Trips(distance, False)
    # The guard in front of a rotated loop has shown that the counter starts within the bound.
    guarded = loop.before.truth(values.apply(compare, start, bound, type=BOOL))
    if not guarded or compare not in ((op.LT, op.LE) if step > 0 else (op.GT, op.GE)):
        raise _NoClosedForm
    low, inclusive = start if step > 0 else bound, "=" in compare.holds_for
    is_small = low.constant is not None and low.offset >= inclusive
    if not inclusive:
        return _Trips(distance, is_small)
    last = MAX_INT if step > 0 else MIN_INT
    if bound.constant and bound.offset == last:
        raise _NoClosedForm
    endless_if = None if bound.constant else Op(op.EQ, _spelled(bound, loop), Const(last))
    if endless_if and loop.before.orderings(bound, values.integer(last)) == "=":
        raise _NoClosedForm  # This is the loop that was kept for that case.
    return _Trips(values.plus(distance, values.integer(1)), is_small, endless_if)


def _final_values(loop: Induction, trips: _Trips, context: Context) -> dict[Var, Expr]:
    values, (way_out,) = loop.values, loop.loop.exits
    state = loop.numbers.on_edge.get(way_out)
    if state is None:
        raise _NoClosedForm
    finals: dict[Var, Expr] = {}
    for var in loop.present.values():
        if not context.get(Liveness).is_live_into(way_out[1], var):
            continue
        last = state.variables.get(var)
        if last is None or (var.type is not INT and not loop.is_invariant(last)):
            raise _NoClosedForm
        a, b, c = _polynomial(last, loop, degree=2)
        # The last iteration is number N-1, and (N-1)(N-2)/2 = N(N-1)/2 - N + 1.
        b = values.plus(b, c, -1)
        a = values.plus(a, b, -1) if var.type is INT else a
        parts: list[tuple[Value, Expr]] = []
        if b.constant:
            a = values.plus(a, trips.number, b.offset) if b.offset else a
        else:
            parts.append((b, _spelled(trips.number, loop)))
        if c is not values.integer(0):
            if not trips.is_small:
                raise _NoClosedForm
            parts.append((c, _pairs(_spelled(trips.number, loop))))
        finals[var] = _spelled(a, loop)
        for factor, amount in parts:
            finals[var] = Op(op.ADD, finals[var], Op(op.MUL, amount, _spelled(factor, loop)))
    return finals


def _polynomial(value: Value, loop: Induction, degree: int) -> list[Value]:
    """The invariants a, b, c for which `value` is a + b·k + c·k(k-1)/2 in iteration k."""
    values, zero = loop.values, loop.values.integer(0)
    total = [value, zero, zero]
    for term, factor in value.linear.items():
        if not loop.is_invariant(term):
            increment = loop.increment(term) if degree else None
            if increment is None:
                raise _NoClosedForm
            to_start = values.plus(loop.start(term), term, -1)
            own = [to_start, *_polynomial(increment, loop, degree - 1)]
            total = [values.plus(so_far, part, factor) for so_far, part in zip(total, own)]
    return total


def _pairs(n: Expr) -> Expr:
    """n(n-1)/2 for n ≥ 0. It halves first, so that wrapping loses nothing."""
    half = Op(op.DIV, n, Const(2))
    return Op(op.MUL, half, Op(op.SUB, Op(op.MUL, Op(op.SUB, n, half), Const(2)), ONE))


def _spelled(value: Value, loop: Induction) -> Expr:
    """An invariant as an expression over the variables in front of the loop."""
    if held := loop.numbers.holder(value, loop.before):
        return held
    if not value.is_sum or value.type is not INT:
        raise _NoClosedForm
    parts = [(_spelled(term, loop), factor) for term, factor in value.terms.items()]
    parts.sort(key=lambda part: part[1] < 0)
    parts.insert(len(parts) if parts[0][1] > 0 else 0, (Const(value.offset), 1))
    total: Expr | None = None
    for part, factor in parts:
        subtract = total is not None and factor == -1
        scaled = part if factor == 1 or subtract else Op(op.MUL, part, Const(factor))
        total = Op(op.SUB if subtract else op.ADD, total, scaled) if total else scaled
    assert total
    return total
