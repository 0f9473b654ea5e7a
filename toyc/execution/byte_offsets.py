"""Compiler books index an array by bytes, as in `t = 4 * i; a[t]`. toyc indexes it by cells."""

from __future__ import annotations

from passes.analyses.memory.overlaps import loads_in
from passes.ir.expressions import Const, Expr, Op, postorder
from passes.ir.functions import Module
from passes.ir.instructions import Assign, Origin, Store
from passes.ir.operators import MUL

COUNTS_CELLS = "an index counts cells, not bytes; for `a[4*i]`, write `a[i]` or give a longer array"
_WIDTHS = (Const(2), Const(4), Const(8))


def is_indexed_by_bytes(module: Module, at: Origin) -> bool:
    """Does an index of the instruction there come from a product with the width of a cell?"""
    instrs = module.instructions()
    accesses = [instr for instr in instrs if instr.origin == at]
    work: list[Expr] = [load.args[1] for instr in accesses for load in loads_in(instr)]
    work += [instr.index for instr in accesses if isinstance(instr, Store)]
    seen = set[Expr]()
    while work:
        for node in set(postorder(work.pop())) - seen:
            if (
                isinstance(node, Op)
                and node.operator is MUL
                and any(a in _WIDTHS for a in node.args)
            ):
                return True
            seen.add(node)
            work += [i.value for i in instrs if isinstance(i, Assign) and i.dest is node]
    return False
