"""Guessing invariants from the program as it would be if no integer ever wrapped.

A state in which one has wrapped hides the equalities of a loop: `j = 2*i` is false once j is past
its type. But it still holds modulo the size of that type.
"""

from __future__ import annotations

from collections.abc import Iterator

import z3

from passes.ir.c_operators import UNSIGNED
from passes.ir.expressions import ZERO, Const, Expr, Op, rewrite
from passes.ir.instructions import operations_in
from passes.ir.operators import EQ, MOD, SUB
from toyc.kernel.safety.conditions import Invariant, Subject, VerificationConditions
from toyc.kernel.safety.semantics import Semantics
from toyc.verifier.budget import Budget
from toyc.verifier.cuts import cuts_of
from toyc.verifier.equalities import equalities
from toyc.verifier.houdini import Candidate, Houdini


def without_wrapping(subject: Subject) -> Subject:
    """Of a program in C. It is another program, so what holds of it is only a guess."""

    def plain(node: Expr) -> Expr:
        if isinstance(node, Op) and node.operator.plain:
            return Op(node.operator.plain, *node.args)
        is_a_conversion = isinstance(node, Op) and node.operator.name.endswith(("t.u32", "t.i32"))
        return node.args[0] if is_a_conversion else node

    module = subject.module.copy()
    for function in module:
        function.integer_types = {}
        function.map(lambda instr: instr.map(lambda operand: rewrite(operand, plain)))
    return subject._replace(module=module, unbounded=True, first_call=None)


class _Exact(VerificationConditions):
    def new_semantics(self, context: z3.Context) -> Semantics:
        semantics = super().new_semantics(context)
        semantics.wraps = False
        return semantics


def modular_candidates(subject: Subject, budget: Budget) -> Iterator[Candidate]:
    """None, unless the program has `unsigned` arithmetic."""
    instrs = subject.module.instructions()
    nodes = operations_in(instrs)
    if not any(node.operator.in_type == UNSIGNED and node.operator.plain for node in nodes):
        return
    conditions = _Exact(without_wrapping(subject), z3.Context())
    for place, (test, _) in equalities(Houdini(conditions, budget), cuts_of(conditions), 1):
        yield place, Invariant(test)
        if isinstance(test, Op) and test.operator is EQ:
            remainder = Op(MOD, Op(SUB, *test.args), Const(2**UNSIGNED.bits))
            yield place, Invariant(Op(EQ, remainder, ZERO))
