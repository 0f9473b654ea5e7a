"""Tail-recursion elimination: `return f(args)` in f becomes a jump to its start.

So does `return a ⊕ f(args)` for an associative and commutative ⊕. Then a is combined into an
accumulator, and every remaining `return v` becomes `return accumulator ⊕ v`.
"""

from __future__ import annotations

from typing import NamedTuple

from passes.analyses.book.variants.liveness import initially_zero, maybe_uninitialised
from passes.analyses.calls.effects import calls_in, declares_objects, lacks_return
from passes.ir.editing import assign_together
from passes.ir.expressions import Const, Expr, Op, field, substitute
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Call, Instr, Jump, Return, Skip
from passes.ir.operators import Operator
from passes.transforms.framework import Context, transform
from passes.transforms.witness import Witness

#: How many instructions may lie between the call and the return.
LONGEST_TAIL = 8


class _TailCall(NamedTuple):
    block: Block
    call: Call
    #: The result is `other operator call`, if it is not the call's own.
    operator: Operator | None = None
    other: Expr | None = None


@transform("tail-recursion", witness=Witness.TAIL_CALLS)
def eliminate_tail_recursion(function: Function, context: Context) -> None:
    """Turn a function's last call of itself into a loop."""
    found = [tail for block in context.blocks if (tail := _tail_call(block, context))]
    context.decline(None, "no function calls itself")
    if context.log.explain:
        for call in calls_in(function):
            if call.callee == function.name and all(call is not tail.call for tail in found):
                context.decline(call, "more than a return of its result follows `{0}`", call)
    if not found:
        return
    if lacks_return(function) or declares_objects(function):
        why = "may end without a result" if lacks_return(function) else "has locals in memory"
        context.decline(found[0].call, "{0} {1}", function.name, why)
        return
    operator = next((tail.operator for tail in found if tail.operator), None)
    names, entry, unset = context.names, function.entry, initially_zero(context)
    accumulator = operator and operator.result and names.variable("accumulator", operator.result)
    start = names.block("again")
    for block, call, combines, other in found:
        if combines not in (None, operator):
            continue
        text, fact = "turned the call of {0} into a jump", "only a return follows it"
        with context.rewriting(call, text, fact, call.callee):
            del block.body[block.body.index(call) :]
            if combines and other and accumulator:
                combined = Op(combines, accumulator, other)
                block.body.append(Assign(accumulator, combined, call.origin))
            arguments = dict(zip(function.params, call.operands))
            block.body += assign_together(names, arguments, call.origin)
            block.body += [Assign(var, Const(0, var.type), call.origin) for var in unset]
            block.terminator = Jump(start, call.origin)
    function.add(Block(start, entry.body, entry.terminator))
    entry.body, entry.terminator = [], Jump(start)
    if operator and accumulator:
        assert operator.identity is not None
        text, fact = "gathered the result in {0}", "`{1}` is associative"
        values = accumulator, operator.symbol
        with context.rewriting(found[0].call, text, fact, *values, is_a_detail=True):
            entry.body.append(Assign(accumulator, Const(operator.identity, accumulator.type)))
            for block in function.blocks.values():
                if isinstance(block.terminator, Return):
                    block.terminator = block.terminator.map(lambda v: Op(operator, accumulator, v))


def _tail_call(block: Block, context: Context) -> _TailCall | None:
    function = context.function
    calls = [i for i in block.body if isinstance(i, Call) and i.callee == function.name]
    if not calls:
        return None
    call, end = calls[-1], block.terminator
    tail: list[Instr] = block.body[block.body.index(call) + 1 :]
    for _ in range(LONGEST_TAIL):
        if isinstance(end, Jump):
            following = function.blocks[end.targets[0]]
            tail, end = tail + following.body, following.terminator
    tail = [instr for instr in tail if not isinstance(instr, Skip)]
    if not isinstance(end, Return) or len(tail) > LONGEST_TAIL + 2 * len(end.operands[1:]):
        return None
    if any(not isinstance(instr, Assign) for instr in tail) or any(
        map(context.effects, [*tail, end])
    ):
        return None
    results = list(end.operands)
    for instr in reversed(tail):
        results = [substitute(e, dict(zip(instr.writes, instr.operands))) for e in results]
    own: list[Expr] = list(call.writes)
    if call.dest and call.dest.type.fields:
        own = [field(call.dest, position) for position in range(len(results))]
    if results in ([], own):
        return _TailCall(block, call)
    result = results[0] if len(results) == 1 else None
    if isinstance(result, Op) and result.operator.associative and call.dest in result.args:
        other = result.args[result.args[0] is call.dest]
        early = {call.dest, *maybe_uninitialised(context)}
        if early.isdisjoint(other.variables):
            return _TailCall(block, call, result.operator, other)
    return None
