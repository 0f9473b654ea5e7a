"""The checks of a program: its assertions, divisions and accesses."""

from __future__ import annotations

from passes.ir.expressions import Expr, Var, operations
from passes.ir.functions import Module
from passes.ir.instructions import Assert, Free, Instr, Store
from passes.ir.operators import DIV, LOAD, MOD
from toyc.kernel.safety.semantics import Check

ASSERTION, DIVISION, ACCESS = "assertion", "division", "access"
_BY_WORD = {"assert": ASSERTION, "fail": ASSERTION, "access": ACCESS}


def checks_in(module: Module) -> dict[Check, str]:
    """Each with its kind, in the order of the text."""
    found: dict[Check, str] = {}
    for instr in (
        i for function in module if not function.open_name for i in function.instructions()
    ):
        if not instr.origin.line or is_an_invariant(instr):
            continue
        for node in (node for operand in instr.operands for node in operations(operand)):
            if node.operator in (DIV, MOD):
                found[Check(instr, node)] = DIVISION
            elif node.operator is LOAD and _is_written(node.args[0]):
                found[Check(instr, node)] = ACCESS
        if isinstance(instr, Store | Free) and _is_written(instr.operands[0]):
            found[Check(instr)] = ACCESS
        elif isinstance(instr, Assert) and instr.word in _BY_WORD:
            found[Check(instr)] = _BY_WORD[instr.word]
    return dict(sorted(found.items(), key=lambda pair: pair[0].instr.origin.line))


def _is_written(pointer: Expr) -> bool:
    """The cell of a variable whose address is taken is no access in the source."""
    return not (isinstance(pointer, Var) and pointer.is_cell)


def is_an_invariant(instr: Instr) -> bool:
    return isinstance(instr, Assert) and instr.word == "invariant"


def without_invariants(module: Module) -> Module:
    module = module.copy()
    for function in module:
        function.replace({instr: [] for instr in function.instructions() if is_an_invariant(instr)})
    return module
