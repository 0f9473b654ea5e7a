"""Would a C program run differently if its `int` had 32 bits, as with most compilers?"""

from __future__ import annotations

from passes.ir.expressions import Const, Expr, Op, rewrite
from passes.ir.functions import Module
from passes.ir.operators import ADD, DIV, MUL, NEG, SUB
from toyc.execution.arguments import Inputs
from toyc.execution.engines import prepared
from toyc.execution.outcome import Outcome
from toyc.languages.program import Program
from toyc.support.limits import Limits

WIDE_INTEGERS = "an `int` has 64 bits in toyc; with C's usual 32, this run would go differently"
_SHIFT = Const(2**32)
#: The narrow program has three operations for one, and may take a few more steps.
_SLOWDOWN, _SPARE_FUEL = 6, 10_000


def depends_on_width(
    program: Program, inputs: Inputs, limits: Limits, wide: Outcome | None = None
) -> bool:
    """`wide` is its outcome on these inputs, if the caller has it."""
    if program.dialect != "c":
        return False
    program = program.runnable()
    if any(not -(2**31) <= value < 2**31 for value in inputs.values() if isinstance(value, int)):
        return True
    if wide is None:
        with prepared(program.module) as compiled:
            wide = compiled.run(inputs, limits)
    if wide.status == "limit":
        return False
    with prepared(_narrowed(program.module)) as compiled:
        fuel = _SLOWDOWN * wide.instructions + _SPARE_FUEL
        return not compiled.run(inputs, limits._replace(fuel=fuel)).is_like(wide)


def _narrowed(module: Module) -> Module:
    def wrapped(node: Expr) -> Expr:
        """x·2³² wraps away the upper half of x, and the division brings the lower one back."""
        if isinstance(node, Op) and node.operator in (ADD, SUB, MUL, DIV, NEG):
            return Op(DIV, Op(MUL, node, _SHIFT), _SHIFT)
        return node

    module = module.copy()
    for function in module:
        function.map(lambda instr: instr.map(lambda operand: rewrite(operand, wrapped)))
    return module
