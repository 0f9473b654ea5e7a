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
from passes.transforms.witness import Witness

#: In operators. A larger expression is reused in parts, which keeps the work linear.
LARGEST = 100


@transform("cse", REGION, relies_on="ae", witness=Witness.TEMPORARIES)
def eliminate_common_subexpressions(function: Function, context: Context) -> None:
    """Reuse the value of an expression that is available."""
    reuse_available(context, repeated_expressions(context), {})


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


def reuse_available(context: Context, universe: Sequence[Op], temporaries: dict[Op, Var]) -> None:
    """`temporaries` holds any T_e to which the caller has already inserted assignments."""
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

    def rewritten(instr: Instr, held: int, to_save: int) -> list[Instr]:
        steps: list[Instr] = []

        def reuse(node: Op, sure: bool) -> Expr | None:
            if not sets.has(held, node):
                return None
            context.remark(instr, "reused {0}", "{0} is available", node, by="ae")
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

    context.function.replace(
        {
            instr: rewritten(instr, plan.available, to_save)
            for instr, plan in plans.items()
            if (to_save := plan.again | plan.evaluated & needed_after[instr]) or plan.reused
        }
    )
