"""The Bril objects whose cells can live in variables.

`p := alloc n` has a constant n and runs once. Each pointer into the object is written once, lies at
a constant offset, and is only loaded, stored, moved or freed. No access can follow a `free`.
"""

from __future__ import annotations

from collections import Counter

from passes.analyses.book.variants.liveness import interface
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.expressions import Const, Expr, Op, Var
from passes.ir.instructions import Assign, Free, Instr, Store
from passes.ir.operators import ALLOC, LOAD, PTRADD
from passes.solvers.graph_algorithms import depth_first, on_cycles

MAX_CELLS = 12
#: An object, known by the variable that its allocation writes, and an offset into it.
Cell = tuple[Var, int]


def private_accesses(facts: AnalysisManager) -> dict[Instr, Cell]:
    """The loads and stores of such objects."""
    sizes, places = _pointers(facts)
    if not sizes:
        return {}
    rejected = {places[var][0] for var in interface(facts) if var in places}
    accesses: dict[Instr, Cell] = {}
    freed_in: dict[Var, list[str]] = {block: [] for block in sizes}
    accessed_in: dict[Var, set[str]] = {block: set() for block in sizes}
    for block in facts.blocks:
        uses = ((instr, var) for instr in block for var in instr.reads if var in places)
        for instr, var in uses:
            home, offset = places[var]
            if isinstance(instr, Free):
                freed_in[home].append(block.name)
            elif (index := _index_of(instr, var)) is not None:
                accesses[instr] = home, offset + index
                accessed_in[home].add(block.name)
                if not 0 <= offset + index < sizes[home] or block.name in freed_in[home]:
                    rejected.add(home)
            elif instr.dest not in places:  # Its address gets out.
                rejected.add(home)
    successors = facts.flow.successors
    for home, names in freed_in.items():
        later = depth_first(successors, [b for name in names for b in successors[name]])[0]
        if not accessed_in[home].isdisjoint(later):
            rejected.add(home)
    return {instr: cell for instr, cell in accesses.items() if cell[0] not in rejected}


def _pointers(facts: AnalysisManager) -> tuple[dict[Var, int], dict[Expr, Cell]]:
    sizes: dict[Var, int] = {}
    places: dict[Expr, Cell] = {}
    instrs = [
        (block.name, i)
        for block in facts.blocks
        for i in block.body
        if i.dest and i.dest.type.pointee
    ]
    writes = Counter(instr.dest for _, instr in instrs)
    repeated = on_cycles(facts.flow.successors) if instrs else set()
    for name, instr in (pair for pair in instrs if writes[pair[1].dest] == 1):
        match instr:
            case Assign(dest, Op(operator, (Const(size),))) if operator is ALLOC:
                if size <= MAX_CELLS and name not in repeated:
                    sizes[dest], places[dest] = size, (dest, 0)
            case Assign(dest, Op(operator, (base, Const(offset)))) if (
                operator is PTRADD and base in places
            ):
                places[dest] = places[base][0], places[base][1] + offset
            case Assign(dest, Var() as base) if base in places:
                places[dest] = places[base]
    return sizes, places


def _index_of(instr: Instr, pointer: Var) -> int | None:
    """If the instruction only loads or stores through this pointer."""
    operands = instr.operands
    if isinstance(instr, Assign) and isinstance(instr.value, Op) and instr.value.operator is LOAD:
        operands = instr.value.args
    elif not isinstance(instr, Store) or pointer in instr.value.variables:
        return None
    return operands[1].value if operands[0] is pointer and isinstance(operands[1], Const) else None
