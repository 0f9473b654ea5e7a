"""A branch on `a and b` becomes a branch on a, and then one on b. The second branch costs what the
`and` did, and a run that needs neither it nor b saves both. Likewise for `or`.

In a structured language this is done only where it gives one `if` inside another.
"""

from __future__ import annotations

from functools import partial

from passes.analyses.book.variants.liveness import Liveness, used_once_in
from passes.ir import operators as op
from passes.ir.expressions import Expr, Op, substitute
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Branch, Instr, Jump
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness

MAX_PARTS = 8


@transform("short-circuit", REGION, witness=Witness.SPLIT_TESTS)
def split_tests(function: Function, context: Context) -> None:
    """Branch on each part of an `and` or `or` in turn."""
    liveness = context.get(Liveness)
    for block in [block for block in context.blocks if isinstance(block.terminator, Branch)]:
        if function.dialect.structured:
            condition = block.terminator.operands[0]
            if _has_one_arm(block, context) and _is_worth_nesting(condition, context):
                _split(block, condition, [], context)
            elif isinstance(condition, Op) and condition.operator in op.DUAL:
                is_an_and = condition.operator in (op.AND, op.AND_THEN)
                why = "has an `else` or is a loop's test" if is_an_and else "is an `or`"
                fact = "`{0}` {1}, so its parts would not nest"
                context.decline(block.terminator, fact, block.terminator, why)
            continue
        used_once = used_once_in(block, partial(liveness.is_live_out_of, block.name))
        condition, parts = _whole_condition(block, used_once)
        if parts:
            _split(block, condition, parts, context)
    context.decline(None, "no test is an `and` or an `or` of its own")


def _has_one_arm(block: Block, context: Context) -> bool:
    """Does the way for false lead straight to where the other ends?"""
    flow, (yes, no) = context.flow, block.successors
    leaves = any(flow.leaves_loop(block.name, t) or flow.retreats(block.name, t) for t in (yes, no))
    if leaves or len(flow.predecessors[yes]) > 1:
        return False
    others = [name for name in flow.predecessors[no] if name != block.name]
    return bool(others) and all(
        name in flow.number and flow.dominates(yes, name) for name in others
    )


def _is_worth_nesting(condition: Expr, context: Context) -> bool:
    """Has its second part some arithmetic to save?"""
    if not (isinstance(condition, Op) and condition.operator in (op.AND, op.AND_THEN)):
        return False
    second = condition.args[1]
    return (
        context.is_asked_for or second.size > 1 or any(var.is_temporary for var in second.variables)
    )


def _whole_condition(block: Block, used_once: set[Instr]) -> tuple[Expr, list[Instr]]:
    """The test through the `and`s and `or`s that only it reads, and the instructions for those."""
    condition = block.terminator.operands[0]
    parts = list[Instr]()
    written = set[object]()
    for instr in reversed(block.body):
        value = instr.value if isinstance(instr, Assign) else None
        is_link = isinstance(value, Op) and value.operator in op.DUAL and value.size == 1
        is_link = is_link and instr in used_once
        is_read = instr.dest in condition.variables and instr.dest not in written
        is_movable = written.isdisjoint(instr.reads) and instr.dest not in instr.reads
        if instr.dest and value and is_link and is_read and is_movable and len(parts) < MAX_PARTS:
            condition = substitute(condition, {instr.dest: value})
            parts.append(instr)
        written.add(instr.dest)
    return condition, parts


def _split(block: Block, condition: Expr, parts: list[Instr], context: Context) -> None:
    """The `parts` have computed the condition so far."""
    text, fact = "tested the parts of `{0}` in turn", "the first may decide it"
    with context.rewriting(block.terminator, text, fact, condition):
        block.body = [instr for instr in block.body if instr not in parts]
        _branch_on_each_part(block, condition, context)


def _branch_on_each_part(block: Block, condition: Expr, context: Context) -> None:
    test, is_structured = block.terminator, context.function.dialect.structured
    work = [(block, condition, test.targets[0], test.targets[1])]
    while work:
        block, condition, yes, no = work.pop()
        splits = _is_worth_nesting(condition, context) if is_structured else bool(condition.args)
        if not (splits and isinstance(condition, Op) and condition.operator in op.DUAL):
            block.terminator = Branch(condition, yes, no, test.origin)
            continue
        second = context.function.add(Block(context.names.block("also"), [], Jump(yes)))
        ways = (second.name, no) if condition.operator.identity else (yes, second.name)
        work += [(block, condition.args[0], *ways), (second, condition.args[1], yes, no)]
