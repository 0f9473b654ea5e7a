"""A program without any input has one run. If that ends, it decides every check.

The interpreter has tried it already, but a long run needs the JIT compiler. That knows nothing of
annotations, so it serves only if each can be said as an `assert`.
"""

from __future__ import annotations

from collections.abc import Collection
from functools import partial

import passes.ir.operators as op
from passes.ir.annotations import (
    ASSERTION,
    INVARIANT,
    Annotation,
    Snapshot,
    is_plain,
)
from passes.ir.c_operators import LONG, in_type
from passes.ir.expressions import Const, Expr, Op, operations, postorder, rewrite
from passes.ir.instructions import Assert, Instr, Read, Skip
from toyc.execution.engines import prepared
from toyc.execution.outcome import Stop
from toyc.kernel.safety.checks import FREE, Check, leak_in
from toyc.support.limits import Limits
from toyc.verifier.failing_runs import KINDS, LONG_FUEL, Failure, Runner


def passed_by_the_only_run(runner: Runner, checks: Collection[Check]) -> list[Check]:
    """Of these checks. The one that it fails is added to the runner's failures."""
    module = runner.module
    instrs = module.instructions()
    if not (runner.has_seen_the_only_run or module.main.params):
        claims = [i for i in instrs if isinstance(i, Annotation) and i.kind != INVARIANT]
        reads = any(isinstance(i, Read) for i in instrs) or any(f.open_name for f in module)
        if not reads and all(map(_is_like_an_assert, claims)):
            return _by_the_compiler(runner, checks)
        if not runner.reads:  # So far it has taken no input.
            runner.try_on({}, LONG_FUEL)
    return [c for c in checks if c not in runner.failures] if runner.has_seen_the_only_run else []


def _by_the_compiler(runner: Runner, checks: Collection[Check]) -> list[Check]:
    module = runner.module.copy()
    for function in module:
        function.map(partial(_as_code, is_exact=runner.unbounded and not runner.program.is_c))
    with prepared(module) as engine:
        outcome = engine.run({}, engine.affordable(Limits()))
    if outcome.stop in (None, Stop.ASSUMPTION):
        return list(checks)
    is_unset = runner.program.is_c and outcome.stop is Stop.UNWRITTEN
    is_past_the_integers = runner.unbounded and outcome.stop in (Stop.OVERFLOW, Stop.SHIFT)
    if outcome.stop not in KINDS or is_unset or is_past_the_integers:
        return []
    # Compiled code tells only the instruction, which may have several checks of one kind.
    kinds = (KINDS[outcome.stop], FREE)
    suspects = [c for c in runner.checks if c.instr.origin == outcome.origin and c.kind in kinds]
    if outcome.stop is Stop.LEAK:
        suspects = [*filter(None, [leak_in(runner.module)])]
    if len(suspects) == 1:
        runner.failures[suspects[0]] = Failure({}, outcome.message, is_long=True)
    return [check for check in checks if check not in suspects] if suspects else []


def _is_like_an_assert(claim: Annotation) -> bool:
    """If so, it has a value in each state."""
    nodes = operations(claim.formula)
    divisors = [node.args[1] for node in nodes if node.operator in (op.DIV, op.MOD)]
    is_total = all(isinstance(divisor, Const) and divisor.value for divisor in divisors)
    is_of_numbers = not any(node.type.is_address for node in postorder(claim.formula))
    return claim.kind == ASSERTION and is_plain(claim.formula) and is_total and is_of_numbers


def _as_code(instr: Instr, is_exact: bool) -> Instr:
    """Where integers are exact, the run stops if one does not fit 64 bits."""

    def checked(node: Expr) -> Expr:
        if isinstance(node, Op) and node.operator in (op.ADD, op.SUB, op.MUL, op.NEG, op.DIV):
            return Op(in_type(node.operator.name, LONG), *node.args)
        return node

    if isinstance(instr, Snapshot) or (isinstance(instr, Annotation) and instr.kind == INVARIANT):
        return Skip(instr.origin)
    if isinstance(instr, Annotation):
        is_exact |= instr.is_exact
        instr = Assert(instr.formula, instr.origin)
    return instr.map(lambda operand: rewrite(operand, checked)) if is_exact else instr
