"""Dead-code elimination.

An assignment or call goes if what it writes is not truly live and it has no effect. A trap is an
effect, so a dead `x := a / b` stays unless a domain shows that b is not 0, or traps are
undefined. So does an assertion. A block goes if no path reaches it.
"""

from __future__ import annotations

from collections.abc import Collection

from passes.analyses.book.truly_live import TrulyLive
from passes.analyses.calls.effects import ALLOCATES, LOADS
from passes.analyses.framework.solution import Solution
from passes.analyses.values.safety import LARGEST_RELATIONAL, Safety
from passes.ir.editing import remove_unreachable
from passes.ir.functions import Function
from passes.ir.instructions import Assert, Assign, Call, Instr, Jump
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness


@transform("dce", REGION, relies_on="true-lv", witness=Witness.SAME_VALUES)
def eliminate_dead_code(function: Function, context: Context) -> None:
    """Remove dead assignments, dead cycles of them, and unreachable code."""
    for block in remove_unreachable(function):
        for instr in block:
            if instr.label or not isinstance(instr, Jump):
                text, fact = "removed `{0}`", "no path reaches it"
                context.remark(instr, text, fact, instr, old=[instr], is_a_detail=not instr.label)
                context.invalidate()

    _remove_true_assertions(function, context)

    # Intervals are costly. They are needed only if something that may trap is otherwise dead.
    harmless = {i for i in function.instructions() if isinstance(i, Assign) and i.value.can_trap}
    harmless = set() if context.is_large else harmless
    dead = _dead(context, harmless)
    if not harmless.isdisjoint(dead):
        risks = {instr: context.get(Safety).risk(instr) for instr in dead if instr in harmless}
        kept = [i for i, risk in risks.items() if risk and not context.get(Safety).is_shown_safe(i)]
        for instr in kept:
            context.note(instr, "kept the dead `{0}`", "{1}", instr, risks[instr])
            harmless.remove(instr)
        if kept:
            dead = _dead(context, harmless)

    for instr in dead:
        fact = "{1} is not truly live after it" if instr.dest else "it has no effect"
        is_a_detail = function.only_holds_a_label(instr)
        context.remark(
            instr, "removed `{0}`", fact, instr, instr.dest, old=[instr], is_a_detail=is_a_detail
        )
    if context.log.explain and not dead:
        for instr in function.instructions():
            if isinstance(instr, Assign | Call) and instr.dest:
                has_an_effect = context.effects(instr) & ~(LOADS | ALLOCATES)
                fact = (
                    "`{0}` may trap or has an effect"
                    if has_an_effect
                    else "{1} is truly live after `{0}`"
                )
                context.decline(instr, fact, instr, instr.dest)
    context.decline(None, "there is no assignment")
    function.replace(dict.fromkeys(dead, ()))


def _remove_true_assertions(function: Function, context: Context) -> None:
    """They would keep alive all that they read."""
    if context.is_large or function.size > LARGEST_RELATIONAL:
        return
    assertions = [
        i for i in function.instructions() if isinstance(i, Assert) and i.word == "assert"
    ]
    if true := [instr for instr in assertions if context.get(Safety).is_shown_safe(instr)]:
        for instr in true:
            context.remark(
                instr, "removed `{0}`", "the domains show that it always holds", instr, old=[instr]
            )
        function.replace(dict.fromkeys(true, ()))
        context.invalidate()


def _dead(context: Context, harmless: Collection[Instr]) -> list[Instr]:
    analysis = TrulyLive(context, harmless)
    solution, dead = Solution(analysis), []
    for block in reversed(context.blocks):
        live = analysis.transfer(block.terminator, solution.exit[block.name])
        for instr in reversed(block.body):
            if analysis.is_needed(instr, live):
                live = analysis.transfer(instr, live)
            else:
                dead.append(instr)
    return dead[::-1]
