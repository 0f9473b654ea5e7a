"""Scalar replacement of aggregates (SROA): an object that never escapes becomes variables.

That is so for `p := new(n)` with a constant n if it is the only write to p and comes before every
use, each use is `p[i]` with a constant i in range, and each cell is used as one kind only. A Bril
object is still allocated and freed, since that can be seen; its cells must be stored before they
are read.
"""

from __future__ import annotations

from collections.abc import Iterable

from passes.analyses.book.variants.liveness import Liveness, interface
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.analyses.memory.private_objects import private_accesses
from passes.ir.c_operators import OF_VARIABLES
from passes.ir.expressions import Const, Expr, Op, Var, operations, rewrite
from passes.ir.functions import Function
from passes.ir.instructions import Assign, Instr, Store
from passes.ir.operators import LOAD, NEW
from passes.ir.types import CELL, INT, Type
from passes.transforms.framework import REGION, Context, transform
from passes.transforms.witness import Witness

_PUT, _NEVER_ESCAPES = "put the cells of {0} in variables", "{0} never escapes"
_IS_A_VARIABLE = "that cell is a variable now"


@transform("scalars", REGION, witness=Witness.CELLS)
def replace_blocks_by_variables(function: Function, context: Context) -> None:
    """Keep the cells of an object that never escapes in variables."""
    if not function.dialect.zero_initialised:
        return _replace_bril_cells(function, context)
    cells = {
        pointer: {i: context.names.variable(_name(pointer, i), kind) for i, kind in kinds.items()}
        for pointer, kinds in _private_blocks(context).items()
    }

    def from_variable(node: Expr) -> Expr:
        if isinstance(node, Op) and node.operator is LOAD and node.args[0] in cells:
            return cells[node.args[0]][node.args[1]]
        return node

    def rewritten(instr: Instr) -> list[Instr]:
        new = instr.map(lambda operand: rewrite(operand, from_variable))
        if isinstance(new, Store) and new.pointer in cells:
            return [Assign(cells[new.pointer][new.index], new.value, new.origin)]
        return [new]

    allocations: dict[Instr, list[Instr]] = {}
    accesses: dict[Instr, list[Instr]] = {}
    if cells:
        for instr in function.instructions():
            if instr.dest and instr.dest in cells:
                variables = cells[instr.dest].values()
                zeros = allocations[instr] = [
                    Assign(v, Const(0, v.type), instr.origin) for v in variables
                ]
                context.remark(instr, _PUT, _NEVER_ESCAPES, instr.dest, old=[instr], new=zeros)
            else:
                accesses[instr] = rewritten(instr)
    function.replace(allocations)
    context.replace(accesses, _IS_A_VARIABLE)
    return None


def _replace_bril_cells(function: Function, context: Context) -> None:
    accesses = private_accesses(context)
    if not accesses:
        context.decline(None, "no object stays in its function and has only constant indices")
        return
    variables = {
        (block, offset): context.names.variable(
            _name(block, Const(offset)), block.type.pointee or INT
        )
        for block, offset in dict.fromkeys(accesses.values())
    }
    copies: dict[Instr, list[Instr]] = {}
    for instr, cell in accesses.items():
        dest, value = (
            (instr.dest, variables[cell]) if instr.dest else (variables[cell], instr.operands[-1])
        )
        copies[instr] = [Assign(dest, value, instr.origin)]
    trial = function.copy()
    trial.replace(copies)
    early = set(AnalysisManager(trial).get(Liveness).into(trial.entry.name))
    unwritten = {block for (block, _), var in variables.items() if var in early}
    firsts = {
        cell[0]: instr for instr, cell in reversed(accesses.items()) if cell[0] not in unwritten
    }
    for block, instr in firsts.items():
        context.remark(instr, _PUT, _NEVER_ESCAPES, block, old=[instr], new=copies[instr])
    for instr, (block, _) in accesses.items():
        if block in unwritten:
            context.decline(instr, "a cell of {0} may be loaded before it is stored", block)
    function.replace({instr: copies[instr] for instr in firsts.values()})
    others = [i for i, (block, _) in accesses.items() if firsts.get(block, i) is not i]
    context.replace({instr: copies[instr] for instr in others}, _IS_A_VARIABLE)


def _name(pointer: Expr, index: Expr) -> str:
    stem = str(pointer).lstrip("&")
    if isinstance(pointer, Var) and pointer.is_cell and stem.isidentifier():
        return stem
    return f"{stem if stem.isidentifier() else 'cell'}_{index}"


def _private_blocks(context: Context) -> dict[Expr, dict[Expr, Type]]:
    """For each such p, the kind of each cell in use."""
    instrs = context.function.instructions()
    sizes: dict[Expr, int] = {}
    allocations = set()
    for instr in instrs:
        match instr:
            case Assign(dest, Op(operator, (Const(size),))) if (
                operator in (NEW, *OF_VARIABLES) and size >= 0
            ):
                sizes[dest] = size
                allocations.add(instr)
    if not sizes:
        context.decline(None, "no variable is given a new object of a constant size")
        return {}
    kinds: dict[Expr, dict[Expr, Type]] = {pointer: {} for pointer in sizes}
    rejected: set[Expr | None] = set(interface(context))

    def reject(pointers: Iterable[Expr | None], at: Instr, fact: str) -> None:
        for pointer in (pointer for pointer in pointers if pointer in sizes):
            rejected.add(pointer)
            context.decline(at, fact, pointer, at)

    context.decline(None, "each such reference is an input, or may be read before it is assigned")
    written: set[Var | None] = set()
    for instr in instrs:
        if instr.dest in written or instr not in allocations:
            reject([instr.dest], instr, "`{1}` gives {0} another value")
        written.add(instr.dest)
        nodes = [node for operand in instr.operands for node in operations(operand)]
        accesses = [(n.args[0], n.args[1], n.type) for n in nodes if n.operator is LOAD]
        if isinstance(instr, Store):
            accesses.append((instr.pointer, instr.index, instr.value.type))
        whole = [arg for node in nodes for arg in node.args[node.operator is LOAD :]]
        whole += instr.operands[isinstance(instr, Store) :]
        reject(whole, instr, "`{1}` uses {0} other than for an access")
        for pointer, index, type in accesses:
            if pointer in sizes:
                in_range = isinstance(index, Const) and 0 <= index.value < sizes[pointer]
                has_one_kind = type is not CELL and kinds[pointer].setdefault(index, type) is type
                if not in_range:
                    reject([pointer], instr, "an index of {0} is no constant within its size")
                elif not has_one_kind:
                    reject([pointer], instr, "a cell of {0} is used as two kinds")
    return {pointer: used for pointer, used in kinds.items() if pointer not in rejected}
