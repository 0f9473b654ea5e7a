"""What a call may do: whatever any instruction may that it can reach, in either program."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from passes.ir.expressions import Const, Op, Var, postorder
from passes.ir.functions import Function, Module
from passes.ir.instructions import Assert, Call, Free, Instr, Print, Read, Return, Store, Undefine

#: A call that is SEEN prints or reads. One that is ENDLESS may not return, or may read an
#: unassigned variable. One that is OPEN comes to a function that the source leaves undefined.
SEEN, ENDLESS, TRAPS, LOADS, STORES, ALLOCATES, FREES, READS, OPEN = range(9)
#: The operators that make an object: While's, Bril's, and those of C.
ALLOCATIONS = ("new", "alloc", "declared", "declared-zeros", "malloc", "calloc")
_OF_INSTRUCTION = {Print: [SEEN], Store: [STORES, TRAPS], Free: [FREES, TRAPS], Assert: [TRAPS]}
_OF_INSTRUCTION |= {Read: [SEEN, READS, TRAPS], Undefine: [ENDLESS]}


def has_cycle(graph: Mapping[object, Sequence[object]]) -> bool:
    try:
        TopologicalSorter(graph).prepare()
    except CycleError:
        return True
    return False


class Effects:
    def __init__(self, modules: Sequence[Module]) -> None:
        self._modules = modules
        self._own: dict[str, tuple[set[int], list[str]]] = {}
        self._all: dict[str, set[int]] = {}

    def of(self, name: str) -> set[int]:
        if name not in self._all:
            effects = set()
            graph = dict[object, list[str]]()
            work = [name]
            while work:
                if (callee := work.pop()) in self._all:
                    effects |= self._all[callee]
                elif callee not in graph:
                    own, graph[callee] = self._without_calls(callee)
                    effects |= own
                    work += graph[callee]
            self._all[name] = effects | {ENDLESS} if has_cycle(graph) else effects
        return self._all[name]

    def _without_calls(self, name: str) -> tuple[set[int], list[str]]:
        """The effects of a function's own instructions, and the functions that it calls."""
        if name not in self._own:
            effects, callees = self._own[name] = set(), []
            for function in (m.functions[name] for m in self._modules if name in m.functions):
                if function.open_name and not function.is_of_the_library:
                    effects.update([OPEN, SEEN])
                    if function.dialect.has_pointers:
                        effects.update([LOADS, STORES, FREES, ALLOCATES, TRAPS])
                assigned = _assigned_before(function)
                graph = {block: function.blocks[block].terminator.targets for block in assigned}
                if has_cycle(dict(graph.items())) or _may_read_unassigned(function, assigned):
                    effects.add(ENDLESS)
                for instr in (instr for block in assigned for instr in function.blocks[block]):
                    effects.update(_effects(instr, function))
                    callees += [instr.callee] if isinstance(instr, Call) else []
        return self._own[name]


def _effects(instr: Instr, function: Function) -> Iterator[int]:
    for kind, effects in _OF_INSTRUCTION.items():
        yield from effects if isinstance(instr, kind) else ()
    if isinstance(instr, Return) and function.return_type and not instr.operands:
        yield TRAPS
    for node in (node for operand in instr.operands for node in postorder(operand)):
        if isinstance(node, Op):
            name, last = node.operator.name, node.args[-1]
            literal = last.value if isinstance(last, Const) else None
            if name == "load" or name in ALLOCATIONS:
                yield LOADS if name == "load" else ALLOCATES
            if name in ("declared-zeros", "calloc"):
                yield STORES  # In C a cell has no value until something is stored in it.
            is_safe = {
                "div": literal not in (None, 0),
                "mod": literal not in (None, 0),
                "new": literal is not None and literal >= 0,
                "int2char": literal is not None and 0 <= literal < 0xD800,
            }
            may_trap = name in ("load", "column", "distance", *ALLOCATIONS[1:]) or "." in name
            if may_trap or not is_safe.get(name, True):
                yield TRAPS


def _assigned_before(function: Function) -> dict[str, set[Var | None]]:
    """For each block that can be reached, the variables that every path to it has assigned."""
    found: dict[str, set[Var | None]] = {function.entry.name: set(function.params)}
    work = [function.entry.name]
    while work:
        block = function.blocks[work.pop()]
        after = found[block.name]
        if not function.dialect.zero_initialised:
            after = after | {instr.dest for instr in block.body}
        for target in block.terminator.targets:
            if target not in found or not found[target] <= after:
                found[target] = found.get(target, after) & after
                work.append(target)
    return found


def may_read_unassigned(module: Module) -> bool:
    """Along any path of any function, whatever its tests say."""
    return not module.dialect.zero_initialised and any(
        any(isinstance(instr, Undefine) for instr in function.instructions())
        or _may_read_unassigned(function, _assigned_before(function))
        for function in module
    )


def _may_read_unassigned(function: Function, assigned: dict[str, set[Var | None]]) -> bool:
    if not function.dialect.zero_initialised:
        for name in assigned:
            so_far = set(assigned[name])
            for instr in function.blocks[name]:
                if not so_far.issuperset(instr.reads):
                    return True
                so_far.add(instr.dest)
    return False
