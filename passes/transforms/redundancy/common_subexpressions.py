"""Common-subexpression elimination.

An evaluation of e is redundant where e is available, and is replaced by T_e. Every other evaluation
whose value can reach a redundant one first saves it: `T_e := e`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from passes.analyses.book.available_expressions import AvailableExpressions
from passes.analyses.book.expression_sets import evaluations
from passes.analyses.framework.monotone import BACKWARD, MAY, GenKill
from passes.analyses.framework.solution import Solution
from passes.ir.expressions import Expr, Op, Var, operations, rewrite_from_top
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr
from passes.ir.types import BOOL
from passes.solvers.lattices import BitSets
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.remarks import Place
from passes.transforms.witness import Witness

#: In operators. A larger expression is reused in parts, which keeps the work linear.
LARGEST = 100


@transform("cse", REGION, relies_on="ae", witness=Witness.TEMPORARIES)
def eliminate_common_subexpressions(function: Function, context: Context) -> None:
    """Reuse the value of an expression that is available."""
    repeated = repeated_expressions(context)
    decline_the_last(context, repeated, "{0} is not available at `{1}`")
    context.decline(None, "no expression stands in two places")
    reuse_available(context, repeated, {})


def decline_the_last(context: Context, candidates: Sequence[Op], fact: str) -> None:
    """For a pass that finds nothing to reuse: `fact` is of the last evaluation of a candidate."""
    if context.log.explain:
        for instr, evaluated in reversed(context.get(evaluations).items()):
            for expr in evaluated:
                if expr in candidates:
                    return context.decline(instr, fact, expr, instr)
    return None


def repeated_expressions(context: Context) -> list[Op]:
    """Those that stand in more than one place. No other can be redundant outside a loop."""
    places: Counter[Op] = Counter()
    for instr, evaluated in context.get(evaluations).items():
        test = instr.operands[0] if instr.operands else None
        # An operand that `and` or `or` may skip can reuse a value too.
        may_skip = test and test.type is BOOL and test.can_trap
        places.update(operations(test) if test and may_skip else evaluated)
    can_keep = context.function.dialect.can_keep
    repeated = [expr for expr, count in places.items() if count > 1]
    return [e for e in repeated if can_keep(e.type) and not e.allocates and e.size <= LARGEST]


class Insertion(NamedTuple):
    place: Place | None
    #: An instruction next to it, which gives the remark its line.
    neighbour: Instr


class _Plan(NamedTuple):
    """What becomes of the expressions in one instruction, as bit sets."""

    available: int
    #: Redundant, with a value from an earlier instruction.
    reused: int
    evaluated: int
    #: Evaluated, and then redundant within the same instruction.
    again: int


def _plan(instr: Instr, available: int, sets: BitSets[Expr]) -> _Plan:
    reused = evaluated = again = 0
    work = [(operand, True) for operand in reversed(instr.operands)]
    while work:
        node, sure = work.pop()
        if isinstance(node, Op):
            bit = 1 << sets.position[node] if node in sets.position else 0
            if bit & available:
                reused |= bit
            elif bit & evaluated:
                again |= bit
            else:
                evaluated |= bit if sure else 0
                work += [(arg, sure and node.operator.skips_at is None) for arg in node.args[1:]]
                work.append((node.args[0], sure))
    return _Plan(available, reused, evaluated, again)


class _Needed(GenKill[Expr]):
    """The liveness that each T_e is going to have."""

    direction, join = BACKWARD, MAY

    def __init__(self, context: Context, of: Sequence[Op], plans: Mapping[Instr, _Plan]) -> None:
        self._universe, self._plans = of, plans
        super().__init__(context)

    def universe(self) -> Iterable[Expr]:
        return self._universe

    def gen(self, instr: Instr) -> int:
        return self._plans[instr].reused if instr in self._plans else 0

    def kill(self, instr: Instr) -> int:
        return self._plans[instr].evaluated if instr in self._plans else 0


def reuse_available(
    context: Context,
    universe: Sequence[Op],
    temporaries: dict[Op, Var],
    inserted: Mapping[Instr, Insertion] = {},
) -> None:
    """The caller may have `inserted` assignments to these `temporaries` already. They are reported
    here, as they come out: an inserted expression can reuse its parts too."""
    if not universe:
        return
    analysis = AvailableExpressions(context, universe)
    sets = analysis.lattice
    plans = {
        instr: _plan(instr, available, sets)
        for instr, available in Solution(analysis).at.items()
        if analysis.evaluated(instr) or (available and any([e.can_trap for e in instr.operands]))
    }
    needed_after = Solution(_Needed(context, universe, plans)).at

    def temporary(expr: Op) -> Var:
        if expr not in temporaries:
            temporaries[expr] = context.names.temporary(expr)
        return temporaries[expr]

    reused: dict[Instr, list[Op]] = {}

    def rewritten(instr: Instr, held: int, to_save: int) -> list[Instr]:
        steps: list[Instr] = []

        def reuse(node: Op, sure: bool) -> Expr | None:
            if not sets.has(held, node):
                return None
            reused.setdefault(instr, []).append(node)
            return temporary(node)

        def save(old: Op, new: Op, sure: bool) -> Expr:
            nonlocal held
            if not (sure and sets.has(to_save, old)):
                return new
            held |= sets.bits([old])
            steps.append(Assign(temporary(old), new, instr.origin))
            return temporary(old)

        last = instr.map(lambda operand: rewrite_from_top(operand, reuse, save))
        return steps if isinstance(last, Assign) and last.dest is last.value else [*steps, last]

    replacements = {
        instr: rewritten(instr, plan.available, to_save)
        for instr, plan in plans.items()
        if (to_save := plan.again | plan.evaluated & needed_after[instr]) or plan.reused
    }
    _report(context, replacements, reused, inserted)
    context.function.replace(replacements)


def _report(
    context: Context,
    replacements: Mapping[Instr, list[Instr]],
    reused: Mapping[Instr, list[Op]],
    inserted: Mapping[Instr, Insertion],
) -> None:
    for instr in sorted(inserted, key=lambda instr: inserted[instr].neighbour.origin.line):
        place, neighbour = inserted[instr]
        if new := replacements.get(instr, [instr]):
            text, fact = "inserted `{0}` {1}", "{2} is very busy there"
            context.remark(
                neighbour, text, fact, new[-1], place, instr.operands[0], new=new, place=place
            )
    for instr, new in replacements.items():
        if instr in inserted:
            continue
        if instr in reused:
            which = " and ".join(
                map(str, dict.fromkeys(reused[instr]) if context.log.explain else ())
            )
            fact = "{0} are available" if len(set(reused[instr])) > 1 else "{0} is available"
            context.remark(instr, "reused {0}", fact, which, by="ae", old=[instr], new=new)
        else:
            text, fact = "saved {0} in {1}", "it is needed again"
            value, temporary = new[0].operands[0], new[0].dest
            context.remark(
                instr, text, fact, value, temporary, old=[instr], new=new, is_a_detail=True
            )
