"""The heap, as arrays for z3.

An object is its number in the order of allocation, and null is 0. A reference of While is just that
number, and a pointer of C or Bril is a pair of an object and an offset. `values[b][i]` is what cell
i of object b holds. If that is a pointer, `offsets[b][i]` is its other half.

Nothing is ever said about an object from `next` on, which is still to be allocated. So a loop or a
call that allocates only has to move `next` up: the new objects may already hold anything.
"""

from __future__ import annotations

from collections.abc import Mapping

import z3

from passes.ir.expressions import Op
from passes.ir.functions import Module
from passes.ir.instructions import Store, operations_in
from passes.ir.types import BOOL, CELL, INT, REF, Type
from toyc.kernel.safety.inlined_graph import is_open
from toyc.kernel.safety.states import Slot, SymbolicState, Symbols, Value

#: The parts of the heap. A cell is marked if it holds a reference in While, or anything in Bril.
VALUES, OFFSETS, MARKS = CONTENTS = ("values", "offsets", "marks")
#: Which objects are freed, the number of the next, and how many of Bril's are not freed yet.
FREED, NEXT, UNFREED = "freed", "next", "unfreed"
HEAP = (*CONTENTS, FREED, NEXT, UNFREED)
#: In cells: what C can allocate.
LARGEST_OBJECT = 2**37


def object_and_offset(address: Value) -> tuple[z3.ExprRef, z3.ExprRef]:
    return address if isinstance(address, tuple) else (address, z3.IntVal(0, address.ctx))


class Heap:
    def __init__(self, module: Module, symbols: Symbols) -> None:
        self._symbols, self.language = symbols, module.dialect.name
        self.size = z3.Function("size", symbols.integers, symbols.integers)
        #: Is it the object of a variable of C, which `free` must not be given?
        self.is_declared = z3.Function("declared", symbols.integers, symbols.truths)
        instrs = module.instructions()
        nodes = operations_in(instrs)
        in_cells = {node.type for node in nodes if node.operator.name == "load"}
        in_cells |= {instr.value.type for instr in instrs if isinstance(instr, Store)}
        given = [v for function in module if is_open(function) for v in function.variables()]
        #: An open function may keep a reference, so any that one is given opens the heap to all.
        self.is_exposed = any(variable.type not in (INT, BOOL) for variable in given)
        may_hold_references = bool(in_cells - {INT}) or self.is_exposed
        #: The parts that this program has no use for are None in each state.
        self.parts = {VALUES, FREED, NEXT, UNFREED}
        if self.language != "while" and any(type.is_address for type in in_cells):
            self.parts.add(OFFSETS)
        if self.language == "bril" or (self.language == "while" and may_hold_references):
            self.parts.add(MARKS)

    def forget(self, state: SymbolicState, part: str, block: z3.ExprRef = None) -> None:
        """A part of the heap may now be anything: in one object, or in all."""
        symbols, heap = self._symbols, state.values
        cells = z3.ArraySort(
            symbols.integers, symbols.truths if part == MARKS else symbols.integers
        )
        each = symbols.truths if part == FREED else cells
        if part not in self.parts:
            heap[part] = None
        elif part in (NEXT, UNFREED):
            least = heap.get(NEXT, 1)
            heap[part] = symbols.new(symbols.integers)
            state.assume(heap[part] >= (least if part == NEXT else 0))
        elif block is None:
            heap[part] = symbols.new(z3.ArraySort(symbols.integers, each))
        else:
            heap[part] = z3.Store(heap[part], block, symbols.new(each))

    def is_known(self, block: z3.ExprRef, heap: Mapping[Slot, Value]) -> z3.BoolRef:
        """What holds of the object of any address."""
        size = self.size(block)
        return z3.And(block >= 0, block < heap[NEXT], size >= 0, z3.Implies(block == 0, size == 0))

    def has_cells(
        self, block: z3.ExprRef, first: z3.ExprRef, last: z3.ExprRef, heap: Mapping[Slot, Value]
    ) -> z3.BoolRef:
        exist = z3.And(block != 0, first >= 0, last < self.size(block))
        return exist if self.language == "while" else z3.And(exist, z3.Not(heap[FREED][block]))

    def allows(self, node: Op, size: z3.ExprRef) -> z3.BoolRef:
        """Can an object of this size be made?"""
        if self.language == "c":
            return z3.And(size >= 0, size <= LARGEST_OBJECT)
        return size >= int(node.operator.name == "alloc")

    def allocate(self, node: Op, size: z3.ExprRef, state: SymbolicState) -> Value:
        symbols, heap, name = self._symbols, state.values, node.operator.name
        block, zero = heap[NEXT], symbols.number(0)
        state.assume(
            self.size(block) == size, self.is_declared(block) == name.startswith("declared")
        )
        has_zeros = name in ("new", "declared-zeros", "calloc")
        blanks = {VALUES: zero, OFFSETS: zero} if has_zeros else {}
        for part, blank in (
            blanks | {MARKS: symbols.truth(self.language == "c" and has_zeros)}
        ).items():
            if part in self.parts:
                heap[part] = z3.Store(heap[part], block, z3.K(symbols.integers, blank))
        heap[FREED], heap[NEXT] = z3.Store(heap[FREED], block, False), block + 1
        if name == "alloc":
            heap[UNFREED] = heap[UNFREED] + 1
        return block if node.type is REF else (block, zero)

    def can_free(self, pointer: Value, heap: Mapping[Slot, Value]) -> z3.BoolRef:
        block, offset = pointer
        is_alive = z3.And(block != 0, z3.Not(heap[FREED][block]))
        if self.language != "c":
            return z3.And(offset == 0, is_alive)
        return z3.And(
            offset == 0, z3.Or(block == 0, z3.And(is_alive, z3.Not(self.is_declared(block))))
        )

    def free(self, pointer: Value, state: SymbolicState) -> None:
        heap = state.values
        heap[FREED] = z3.Store(heap[FREED], pointer[0], True)
        if self.language == "bril":
            heap[UNFREED] = heap[UNFREED] - 1

    def load(
        self, type: Type, block: z3.ExprRef, index: z3.ExprRef, heap: Mapping[Slot, Value]
    ) -> tuple[Value, z3.BoolRef]:
        """The value of a cell, and what must hold for it to be read as this type."""
        value, true = heap[VALUES][block][index], self._symbols.truth(True)
        mark = heap[MARKS][block][index] if MARKS in self.parts else self._symbols.truth(False)
        fits = mark if self.language == "bril" else true
        if self.language == "while" and type is not CELL and MARKS in self.parts:
            fits = z3.Or(value == 0, mark if type is REF else z3.Not(mark))
        if type is CELL:
            return (value, mark), fits
        if type.pointee:
            return (value, heap[OFFSETS][block][index]), fits
        return value != 0 if type is BOOL else value, fits

    def store(
        self, type: Type, block: z3.ExprRef, index: z3.ExprRef, value: Value, state: SymbolicState
    ) -> None:
        symbols, heap = self._symbols, state.values
        parts = {VALUES: value, MARKS: symbols.truth(type is REF or self.language != "while")}
        if type is BOOL:
            parts[VALUES] = z3.If(value, symbols.number(1), symbols.number(0))
        elif isinstance(value, tuple):
            parts[VALUES], parts[MARKS if type is CELL else OFFSETS] = value
        for part in (part for part in parts if part in self.parts):
            heap[part] = z3.Store(
                heap[part], block, z3.Store(heap[part][block], index, parts[part])
            )
