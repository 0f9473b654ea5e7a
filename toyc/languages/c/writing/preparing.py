"""Changes to the IR of a function that bring it close to C. They are only fit to be printed.

The IR says some things in its own way. A variable whose address is taken is an object of one cell
there, and an array is allocated by an instruction. In C both are just declarations.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import passes.ir.c_operators as c
from passes.analyses.book.live_variables import LiveVariables
from passes.analyses.book.variants.liveness import crossing_blocks, initially_zero, used_once_in
from passes.analyses.framework.analysis_manager import AnalysisManager
from passes.ir.editing import join_chains, remove_unreachable
from passes.ir.expressions import ONE, ZERO, Const, Expr, Op, Var, operations
from passes.ir.functions import Block, Function
from passes.ir.instructions import Assign, Call, Instr, Jump, Return, Skip, Store
from passes.ir.names import Names
from passes.ir.operators import DUAL, LOAD
from passes.ir.types import c_pointer
from toyc.languages.c.linkage import Declared, Linkage
from toyc.languages.writing.temporaries import fold_temporaries


@dataclass
class Prepared:
    function: Function
    #: The pointer that stands for each global.
    globals: dict[Var, Declared] = field(default_factory=dict)
    #: The variables that are read before they are set, and so must start at 0.
    unset: set[Var] = field(default_factory=set)
    #: The pointers to the objects that the function declares first, each with the constants that
    #: its cells start with.
    objects: dict[Var, dict[int, Const]] = field(default_factory=dict)
    #: Of those, the pointers to a variable and not to an array.
    scalars: set[Var] = field(default_factory=set)
    #: For a parameter whose address is taken, that address.
    addresses: dict[Var, Var] = field(default_factory=dict)
    #: A call within an expression is a variable that stands for it.
    calls: dict[Var, Call] = field(default_factory=dict)

    def mentioned_in(self, expr: Expr) -> Iterator[Var]:
        """Also among the arguments of its calls."""
        work = [*expr.variables]
        for var in work:
            yield var
            if var in self.calls:
                work += self.calls[var].reads


def prepare(function: Function, linkage: Linkage) -> Prepared:
    prepared = Prepared(function := function.copy())
    remove_unreachable(function)
    # Objects are declared in the first block. A pass may have cut it, or put another before it.
    join_chains(function, [function.entry])
    function.replace({i: [] for i in function.instructions() if isinstance(i, Skip)})
    _stop_passing_globals(prepared, linkage)
    prepared.unset = set(initially_zero(AnalysisManager(function))) - prepared.globals.keys()
    for block in function.blocks.values():
        _return_at_once(block, function)
    remove_unreachable(function)
    fold_temporaries(function, is_evident=lambda type: True)
    _drop_unused_results(function)
    _find_objects(prepared)
    _read_in_place(prepared, linkage)
    crossing = crossing_blocks(function)
    for block in function.blocks.values():
        _fold_calls(block, used_once_in(block, crossing.__contains__), prepared.calls)
    return prepared


def declared_object(instr: object) -> Op | None:
    """The allocation, if the instruction makes the object of a variable."""
    match instr:
        case Assign(_, Op(operator) as allocation) if operator in c.OF_VARIABLES:
            return allocation
    return None


def _stop_passing_globals(prepared: Prepared, linkage: Linkage) -> None:
    function = prepared.function
    count = len(linkage.of(function.name).params)
    passed, function.params = function.params[count:], function.params[:count]
    variables = function.variables()
    names = Names(function)
    assigned = {instr.dest for instr in function.instructions()}
    renaming: dict[Var, Var] = {}
    for param, own in zip(passed, linkage.globals):
        pointer = names.variable(f"@{own.declared.name}", param.type)
        prepared.globals[pointer] = own.declared
        if param.type is not c_pointer(param.type.c_target, ""):
            # It has a type to itself, so each variable of that type is this pointer.
            renaming |= {var: pointer for var in variables if var.type is param.type}
        elif param in assigned:
            function.entry.body.insert(0, Assign(param, pointer))
        else:
            renaming[param] = pointer

    def without_them(instr: Instr) -> list[Instr]:
        instr = instr.renamed(renaming)
        if isinstance(instr, Call):
            count = len(linkage.of(instr.callee).params)
            return [instr.rebuilt(instr.dest, instr.operands[:count])]
        return [] if instr.dest in prepared.globals else [instr]

    function.replace({instr: without_them(instr) for instr in function.instructions()})


def _return_at_once(block: Block, function: Function) -> None:
    """`result := e; goto exit` becomes `return e`, if `exit` only returns the result."""
    end = block.terminator
    if isinstance(end, Jump) and not function.blocks[end.targets[0]].body:
        end = function.blocks[end.targets[0]].terminator
    last = block.body[-1] if block.body else None
    if not (isinstance(end, Return) and last and end.operands == (last.dest,)):
        return
    if isinstance(last, Assign) and not declared_object(last):
        block.body.pop()
        block.terminator = Return(last.value, last.origin)
    elif isinstance(last, Call) and last.dest:
        held = Var("T_result", last.dest.type)
        block.body[-1] = last.rebuilt(held, last.operands)
        block.terminator = Return(held, last.origin)


def _drop_unused_results(function: Function) -> None:
    read = {var for instr in function.instructions() for var in instr.reads}
    calls = [instr for instr in function.instructions() if isinstance(instr, Call)]
    function.replace({i: [i.rebuilt(None, i.operands)] for i in calls if i.dest not in read})


def _find_objects(prepared: Prepared) -> None:
    """The constants that go into an object before anything uses it become its initialiser."""
    function = prepared.function
    instrs = function.instructions()
    writes = Counter(instr.dest for instr in instrs)
    reads = Counter(var for instr in instrs for var in instr.reads)
    allocations: dict[Var, Op] = {}
    used = set(function.params)
    for instr in function.entry.body:
        used.update(instr.reads)
        allocation, dest = declared_object(instr), instr.dest
        if allocation and dest and writes[dest] == 1 and dest not in used:
            allocations[dest] = allocation

    first_stores: dict[Var, dict[int, Store]] = {pointer: {} for pointer in allocations}
    used.clear()
    for instr in function.entry.body:
        match instr:
            case Store(Var() as pointer, Const(index), Const() | Var() as value) if (
                pointer in allocations and pointer not in used
            ):
                is_a_parameter = (
                    value in function.params and reads[value] == 1 and not writes[value]
                )
                if isinstance(value, Const) or is_a_parameter:
                    first_stores[pointer][index] = instr
                    continue
        if isinstance(instr, Call | Store):
            break  # The proof could not move a store past it.
        used.update(instr.reads)

    for pointer, allocation in allocations.items():
        prepared.objects[pointer] = {}
        if pointer.is_cell and allocation.args[0] is ONE:
            prepared.scalars.add(pointer)
        _take_first_values(prepared, pointer, allocation, first_stores[pointer])


def _take_first_values(
    prepared: Prepared, pointer: Var, allocation: Op, stores: dict[int, Store]
) -> None:
    function, (size,) = prepared.function, allocation.args
    if not (isinstance(size, Const) and all(0 <= index < size.value for index in stores)):
        return
    constants = {n: store.value for n, store in stores.items() if isinstance(store.value, Const)}
    # C sets the cells that an initialiser leaves out to 0.
    leaves_cells_out = len(stores) < size.value
    if len(constants) == len(stores) and leaves_cells_out == (allocation.operator in c.WITH_ZEROS):
        prepared.objects[pointer] = constants
    elif pointer in prepared.scalars and stores and isinstance(param := stores[0].value, Var):
        if function.integer_types.get(param, param.type) != pointer.type.c_target:
            return
        prepared.addresses[param] = pointer
    else:
        return
    # A store that a later one has hidden goes too.
    taken, body = set(stores.values()), function.entry.body
    last = max((at for at, instr in enumerate(body) if instr in taken), default=-1)
    body[: last + 1] = [
        instr
        for instr in body[: last + 1]
        if not (isinstance(instr, Store) and instr.pointer is pointer)
    ]


def _read_in_place(prepared: Prepared, linkage: Linkage) -> None:
    """After `scanf("%d", &n)` the passes keep a copy of n in a temporary. That only helps a
    machine, so n itself is read instead, if it cannot change while the copy is live."""
    function = prepared.function
    values: dict[Var, set[Expr | None]] = {}
    for instr in function.instructions():
        if instr.dest and instr.dest.is_temporary and instr.dest not in prepared.unset:
            values.setdefault(instr.dest, set()).add(
                instr.value if isinstance(instr, Assign) else None
            )
    private = prepared.scalars - {*_escaping(function, linkage)}
    loads = {Op(LOAD, cell, ZERO, type=cell.type.pointee): cell for cell in private}
    copies = {
        var: load
        for var, (load, *more) in values.items()
        if isinstance(load, Op) and load in loads and not more
    }
    if not copies:
        return
    facts = AnalysisManager(function)
    live, live_after = facts.get(LiveVariables).lattice, facts.solve(LiveVariables).at
    for instr in function.instructions():
        changed = instr.operands if isinstance(instr, Call | Store) else ()
        for var in [var for var, load in copies.items() if loads[load] in changed]:
            if live.has(live_after[instr], var):
                del copies[var]
    function.replace({instr: [] for instr in function.instructions() if instr.dest in copies})
    function.map(lambda instr: instr.substituted(copies))


def _escaping(function: Function, linkage: Linkage) -> Iterator[Expr]:
    """The pointers that are used otherwise than to load, to store, or by `scanf`."""
    for instr in function.instructions():
        if not (isinstance(instr, Call) and linkage.of(instr.callee).format):
            yield from instr.operands[isinstance(instr, Store) :]
        for node in (node for operand in instr.operands for node in operations(operand)):
            yield from node.args[node.operator is LOAD :]


def _fold_calls(block: Block, used_once: set[Instr], calls: dict[Var, Call]) -> None:
    """`T := f(x); y := T + 1` becomes `y := f(x) + 1`."""
    done: list[Instr] = []
    #: The temporary that the latest instruction has set, if it is read only once.
    result = None
    for original in block:
        instr, last = original, done[-1] if done else None
        if result and isinstance(last, Call) and _can_come_first(result, instr, calls):
            # Equal calls get one name, so that the two tests of a rotated loop are seen as one.
            stands_for = Var(f"{last.callee}{last.operands}", result.type)
            call = calls.setdefault(stands_for, last.rebuilt(None, last.operands))
            if call.operands == last.operands:
                instr = instr.substituted({result: stands_for})
                done.pop()
        done.append(instr)
        is_foldable = original in used_once and instr.dest and instr.dest.is_temporary
        result = instr.dest if is_foldable else None
    block.replace_all(done)


def _can_come_first(result: Var, instr: Instr, calls: dict[Var, Call]) -> bool:
    """Is a call in the place of `result` sure to be made, and does the order of evaluation not
    matter? It does if another operand reads memory, or may have an error."""
    if (
        result not in instr.reads
        or declared_object(instr)
        or not calls.keys().isdisjoint(instr.reads)
    ):
        return False
    for node in (node for operand in instr.operands for node in operations(operand)):
        if node.operator in DUAL and result in node.args[1].variables:
            return False
        if node.can_trap and result not in node.variables:
            return False
    return True
