"""What a loop or a call may change. All of that is forgotten, and the rest stays known.

A store changes only the object that its pointer leads into. In `while … do (q := p + i; *q := 0)`
that is the object which p or q had before the loop, so all others keep their contents.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator

from passes.ir.annotations import Annotation, Snapshot
from passes.ir.expressions import Const, Expr, Op, Var
from passes.ir.functions import Module
from passes.ir.instructions import Assign, Call, Carry, Free, Instr, Store, Undefine
from toyc.kernel.safety.heap import CONTENTS, FREED, NEXT, UNFREED, Heap
from toyc.kernel.safety.inlined_graph import InlinedGraph, Segment, is_open
from toyc.kernel.safety.states import Slot

#: Besides a variable, an address may come from an allocation in the loop, be null, or come from
#: anywhere.
NEW, NULL, ANYWHERE = "new", "null", "anywhere"


def changed_by_a_call(module: Module, name: str, heap: Heap) -> set[str]:
    """The parts of the heap in which a function may change the objects of its caller."""
    changed, seen, work = set[str](), {name}, [name]
    while work:
        function = module.functions[work.pop()]
        if is_open(function):
            # One with a contract is taken at its word, and the contract cannot say that it frees.
            has_a_contract = any(isinstance(instr, Annotation) for instr in function.instructions())
            changed |= {*CONTENTS, NEXT} if heap.is_exposed else set()
            changed |= {FREED} if heap.is_exposed and not has_a_contract else set()
            continue
        for instr in function.instructions():
            if isinstance(instr, Store):
                changed.update(CONTENTS)
            elif isinstance(instr, Free) and not instr.ends_a_scope:
                changed |= {FREED, UNFREED}
            elif isinstance(instr, Call) and instr.callee not in seen:
                seen.add(instr.callee)
                work.append(instr.callee)
            if any(operand.allocates for operand in instr.operands):
                changed |= {NEXT, UNFREED}
    return changed


class LoopChanges:
    def __init__(self, graph: InlinedGraph, nodes: Collection[Segment], heap: Heap) -> None:
        #: For each variable that the loop writes, where the addresses come from that it gets.
        self.written: dict[Slot, set[Slot]] = {}
        #: The variables that may lose their value, and the snapshots that are taken again.
        self.undefined: set[Slot] = set()
        self.snapshots: set[tuple[int, str]] = set()
        #: For each part of the heap, where the addresses of the objects come from that change in
        #: it.
        self.in_the_heap: dict[str, set[Slot]] = {}
        for node in nodes:
            for instr in graph.instructions[node]:
                is_entered = isinstance(instr, Call) and instr is graph.instructions[node][-1]
                if isinstance(instr, Call) and not is_entered:
                    self._changes(changed_by_a_call(graph.module, instr.callee, heap), ANYWHERE)
                self._note(instr, node.depth)
                if isinstance(instr, Call) and is_entered:
                    callee = graph.module.functions[instr.callee]
                    for variable in (v for v in callee.variables() if v not in callee.params):
                        self._writes((node.depth + 1, variable), NULL)
                    for param, argument in zip(callee.params, instr.operands):
                        self._writes((node.depth + 1, param), *_sources(argument, node.depth))

    def _writes(self, slot: Slot, *sources: Slot) -> None:
        self.written.setdefault(slot, set()).update(sources)

    def _changes(self, parts: Collection[str], *sources: Slot) -> None:
        for part in parts:
            self.in_the_heap.setdefault(part, set()).update(sources)

    def _note(self, instr: Instr, depth: int) -> None:
        if isinstance(instr, Assign | Carry):
            self._writes((depth, instr.dest), *_sources(instr.operands[0], depth))
        elif instr.dest:
            self._writes((depth, instr.dest), ANYWHERE)
        if isinstance(instr, Undefine) or (isinstance(instr, Carry) and instr.is_lenient):
            self.undefined.add((depth, instr.dest))
        if isinstance(instr, Snapshot):
            self.snapshots.add((depth, instr.name))
        if isinstance(instr, Store):
            self._changes(CONTENTS, *_sources(instr.pointer, depth))
        if isinstance(instr, Free):
            self._changes([FREED], *_sources(instr.operands[0], depth))
            self._changes([UNFREED], ANYWHERE)
        if any(operand.allocates for operand in instr.operands):
            self._changes([NEXT, UNFREED], ANYWHERE)

    def origins(self, sources: Collection[Slot]) -> set[Slot]:
        """With all that those get their addresses from, in any number of steps."""
        found = set(sources)
        work = list(sources)
        while work:
            new = self.written.get(work.pop(), set()) - found
            found |= new
            work += new
        return found


def _sources(value: Expr, depth: int) -> Iterator[Slot]:
    while isinstance(value, Op) and value.operator.name == "ptradd":
        value = value.args[0]
    if isinstance(value, Var):
        yield depth, value
    elif isinstance(value, Const):
        yield NULL
    else:
        yield NEW if isinstance(value, Op) and value.operator.allocates else ANYWHERE
