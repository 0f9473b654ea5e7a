"""Checking invariants. If `certify` returns, no run fails any of the checks that it names.

By induction, the invariant of a loop holds each time that a run comes to its head. So the
conditions, which assume no more, cover every run. A run ends at the first check that it fails.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import z3

from passes.ir.expressions import postorder
from passes.ir.instructions import Assert, Free, Store
from passes.ir.types import BOOL
from toyc.kernel.equivalence.certificate import Unproved
from toyc.kernel.safety.conditions import Invariant, Subject, VerificationConditions
from toyc.kernel.safety.inlined_graph import Segment
from toyc.kernel.safety.semantics import Check, SymbolicState

#: In z3's own steps, which do not depend on the machine's speed.
MAX_WORK = 3_000_000


@dataclass(frozen=True, eq=False, init=False)
class SafetyTheorem:
    """A theorem: no run of `subject` fails a check in `holding`, or comes to one in `unreached`."""

    subject: Subject
    holding: frozenset[Check]
    unreached: frozenset[Check]

    def __init__(self) -> None:
        raise TypeError("only the kernel makes a theorem")


def new_solver(context: z3.Context, work: int) -> z3.Solver:
    solver = z3.SimpleSolver(ctx=context)
    # With `ctrl_c`, z3 would swallow the interrupt. Its procedure for real polynomials can take any
    # time for a single step.
    solver.set(rlimit=work, ctrl_c=False)
    solver.set("arith.nl.nra", False)
    return solver


def certify(
    subject: Subject,
    invariants: Mapping[Segment, Sequence[Invariant]],
    checks: Collection[Check],
    unreached: Collection[Check] = (),
) -> SafetyTheorem:
    """Of `checks` and `unreached`, the theorem has those that follow from the invariants."""
    context = z3.Context()
    conditions = VerificationConditions(subject, context)
    true = conditions.semantics.truth(True)

    def invariant(head: Segment, state: SymbolicState) -> Any:
        own = invariants.get(head, ())
        if any(test.type is not BOOL for test, _ in own):
            raise Unproved("an invariant is no test")
        return z3.And(true, *[conditions.value(head, test, state, wraps) for test, wraps in own])

    meanings = [
        loop.assumed == invariant(head, loop.state) for head, loop in conditions.loops.items()
    ]

    def is_impossible(*facts: Any) -> bool:
        solver = new_solver(context, MAX_WORK)
        solver.add(*meanings, *facts)
        return bool(solver.check() == z3.unsat)

    for head, loop in conditions.loops.items():
        for state in (*loop.entering, *loop.returning) if invariants.get(head) else ():
            if not is_impossible(state.reach, z3.Not(invariant(head, state))):
                raise Unproved("an invariant is not established, or not kept")
    instances = conditions.semantics.checks
    known = {
        instr
        for function in subject.module
        if not function.open_name
        for instr in function.instructions()
    }
    if any(check.instr not in known or not is_checked(check) for check in (*checks, *unreached)):
        raise Unproved("the program has no such check")
    theorem = object.__new__(SafetyTheorem)
    vars(theorem).update(
        subject=subject,
        holding=frozenset(
            c
            for c in checks
            if all(is_impossible(at, z3.Not(ok)) for at, ok in instances.get(c, ()))
        ),
        unreached=frozenset(
            c for c in unreached if all(is_impossible(at) for at, _ in instances.get(c, ()))
        ),
    )
    return theorem


def is_checked(check: Check) -> bool:
    """Would the conditions mention it, if a run came there?"""
    instr, operation = check
    if isinstance(instr, Assert) and instr.word == "invariant":
        return False
    if operation is None:
        return isinstance(instr, Assert | Store | Free)
    is_there = any(operation in postorder(operand) for operand in instr.operands)
    return is_there and operation.operator.name in ("div", "mod", "load")
